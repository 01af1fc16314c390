// Runs in the page before anything else, and watches it from outside the program.

window.probe = {
  // The kinds of thing whose draw calls are dropped.
  hidden: [],
  // The draw calls and triangles of each kind in the last frame that had any.
  drawn: {},
  frames: 0,
  // Each report of the page's progress.
  steps: [],
  // The longest stretch in milliseconds for which the page could not answer, under each text.
  longest: {},
};

// A struct that only the shaders of each kind have.
const MARKS = { land: "GroundPoint", plants: "PlantVaryings", water: "WaterVaryings" };
const [gl, kinds] = [WebGL2RenderingContext.prototype, new WeakMap()];
let [kind, tally] = [undefined, {}];

function before(name, watch) {
  const original = gl[name];
  gl[name] = function (...values) {
    return watch(...values) === false ? undefined : original.apply(this, values);
  };
}

before("shaderSource", (shader, source) => kinds.set(shader, Object.keys(MARKS).find((it) => source.includes(MARKS[it]))));
before("attachShader", (program, shader) => kinds.set(program, kinds.get(program) ?? kinds.get(shader)));
before("useProgram", (program) => (kind = kinds.get(program)));
for (const [name, corners] of Object.entries({ drawArrays: 2, drawArraysInstanced: 2, drawElements: 1, drawElementsInstanced: 1 })) {
  before(name, (...values) => {
    const sums = (tally[kind ?? "other"] ??= { calls: 0, triangles: 0 });
    sums.calls += 1;
    sums.triangles += (values[corners] / 3) * (name.endsWith("Instanced") ? values.at(-1) : 1);
    return !probe.hidden.includes(kind);
  });
}

requestAnimationFrame(function count() {
  [probe.drawn, tally] = [Object.keys(tally).length ? tally : probe.drawn, {}];
  probe.frames += 1;
  requestAnimationFrame(count);
});

addEventListener("DOMContentLoaded", () => {
  const [bar, news] = ["progress", "news"].map((id) => document.getElementById(id));
  const note = () => probe.steps.push({ time: performance.now(), news: news.textContent, value: bar.position });
  new MutationObserver(note).observe(document.body, { attributes: true, childList: true, subtree: true });
  note();
  new PerformanceObserver((tasks) => {
    for (const { startTime, duration } of tasks.getEntries()) {
      const { news } = probe.steps.findLast((step) => step.time <= startTime) ?? probe.steps[0];
      probe.longest[news || "Flying"] = Math.max(duration, probe.longest[news || "Flying"] ?? 0);
    }
  }).observe({ type: "longtask" });
});
