// Downloads and starts the program, which then reports its own progress on the same elements.

import init from "./flythrough.js";

// The most pixels that are drawn for each CSS pixel across. A dense screen would have four times as many to
// fill, which integrated graphics cannot do.
const MOST_DENSITY = 1.25;
// The most that are drawn in all without a GPU, which takes seconds even for these.
const MOST_SOFTWARE_PIXELS = 640 * 360;

const [frame, canvas, progress, news] = ["frame", "view", "progress", "news"].map((id) => document.getElementById(id));
const page = document.body.dataset;

function fail(cause) {
  if (page.state !== "failed") {
    page.state = "failed";
    news.textContent = cause;
  }
}

// The canvas takes a pixel for each of the screen's, so it is laid out smaller and then stretched.
function limitDensity() {
  const quality = new URLSearchParams(location.search).get("quality")?.toLowerCase();
  const limits = [devicePixelRatio, quality === "high" ? Infinity : MOST_DENSITY];
  if (quality === undefined && "software" in page) {
    limits.push(Math.sqrt(MOST_SOFTWARE_PIXELS / (innerWidth * innerHeight)));
  }
  const density = Math.min(...limits);
  const stretch = devicePixelRatio / density;
  if (stretch > 1) {
    frame.style.width = frame.style.height = `${100 / stretch}%`;
    frame.style.transform = `scale(${stretch})`;
    page.density = density;
  }
}

async function download() {
  const response = await fetch("flythrough.bin");
  if (!response.ok) {
    throw new Error(`flythrough.bin: ${response.status} ${response.statusText}`);
  }
  let bytes = 0;
  const count = new TransformStream({
    transform(chunk, next) {
      bytes += chunk.length;
      progress.value = bytes / Number(page.bytes);
      next.enqueue(chunk);
    },
    flush() {
      news.textContent = "Starting";
      progress.removeAttribute("value");
    },
  });
  const program = response.body.pipeThrough(new DecompressionStream("gzip")).pipeThrough(count);
  return new Response(program, { headers: { "Content-Type": "application/wasm" } });
}

addEventListener("error", (event) => fail(`The program has stopped: ${event.message}`));
canvas.addEventListener("webglcontextlost", () => fail("The browser has taken the graphics away. Reload the page."));
// The right button turns the camera.
canvas.addEventListener("contextmenu", (event) => event.preventDefault());

const trial = document.createElement("canvas").getContext("webgl2");
if (trial) {
  const renderer = trial.getExtension("WEBGL_debug_renderer_info")?.UNMASKED_RENDERER_WEBGL ?? trial.RENDERER;
  document.body.toggleAttribute("data-software", /SwiftShader|llvmpipe|Basic Render/.test(trial.getParameter(renderer)));
  limitDensity();
  try {
    await init({ module_or_path: await download() });
  } catch (error) {
    fail(`The program could not be started: ${error.message}`);
  }
} else {
  fail("This page needs WebGL2, which this browser lacks or has turned off.");
}
