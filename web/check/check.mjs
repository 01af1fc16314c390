// Uses the flythrough as a visitor would: `node check.mjs SITE FOLDER`. Pictures and downloads go in the folder.

import assert from "node:assert/strict";
import { readFile, readdir, stat } from "node:fs/promises";
import path from "node:path";

import { PNG } from "pngjs";

import { difference, launch } from "./visit.mjs";

const MOST_BYTES = 12_000_000;
const KINDS = ["land", "plants", "water"];
// Where the editor's controls are.
const FILES_TAB = [293, 58];
const SAVE_BUTTON = [32, 109];
const LOAD_BUTTON = [76, 109];
const EXPORT_BUTTON = [36, 222];

const [site, out] = process.argv.slice(2);
const kept = (name) => path.join(out, name);
const browser = await launch(site);

async function check(name, work) {
  const start = performance.now();
  await work();
  console.log(`ok: ${name} (${Math.round((performance.now() - start) / 1000)} s)`);
}

// Each step is a frame in which the page was free to answer.
async function assertProgress(visit) {
  const [steps, longest] = [await visit.probe("steps"), await visit.probe("longest")];
  const values = (news) => [...new Set(steps.filter((step) => step.news === news).map((step) => step.value))];
  assert.equal(steps[0].news, "Downloading");
  assert.ok(values("Downloading").length > 5 && values("Shaping the land").length > 5, "the bar does not move");
  assert.ok(steps.filter((step) => step.news === "Shaping the land").length > 20, "the build holds up the page");
  const seconds = (news) => (steps.findLast((step) => step.news === news).time - steps.find((step) => step.news === news).time) / 1000;
  console.log(`  shaped in ${seconds("Shaping the land").toFixed(1)} s; longest stalls in ms:`, longest);
}

// A level square of an ESRI grid, so many squares east of zero, and the file that gives its unit.
function tile(name, east, metres) {
  const [side, cell] = [64, 30];
  const head = `ncols ${side}\nnrows ${side}\nxllcorner ${east * side * cell}\nyllcorner 0\ncellsize ${cell}\n`;
  const texts = {
    asc: head + `${`${metres} `.repeat(side)}\n`.repeat(side),
    prj: 'PROJCS["Local",PROJECTION["Transverse_Mercator"],UNIT["Meter",1.0]]',
  };
  return Object.entries(texts).map(([end, text]) => ({ name: `${name}.${end}`, mimeType: "text/plain", buffer: Buffer.from(text) }));
}

try {
  await check("the download is small", async () => {
    const sizes = await Promise.all((await readdir(site)).map(async (name) => (await stat(path.join(site, name))).size));
    const bytes = sizes.reduce((sum, size) => sum + size);
    console.log(`  ${bytes} bytes`);
    assert.ok(bytes < MOST_BYTES);
  });

  await check("a mistake in the address is named", async () => {
    for (const [query, cause] of [["preset=moon", "archipelago"], ["seed=-1", "seed=-1"], ["hour=99", "24"]]) {
      const visit = await browser.visit(query);
      await visit.reach("failed");
      assert.match(await visit.page.textContent("#news"), new RegExp(cause));
      await visit.page.close();
    }
  });

  // A software driver would get `low`, but this is what most visitors get.
  let visit = await browser.visit("preset=highlands&seed=4410&view=river&quality=medium&no-panel");
  await check("progress shows from the first moment, and the page goes on while the world is built", async () => {
    await visit.reach("flying");
    await assertProgress(visit);
  });

  await check("land, plants and water are drawn", async () => {
    await visit.frames(6);
    const whole = await visit.picture(kept("river.png"));
    console.log("  a frame has", await visit.probe("drawn"));
    await visit.frames(3);
    // Waves and wind change some of it anyway.
    const restless = difference(whole, await visit.picture());
    for (const kind of KINDS) {
      await visit.hide(kind);
      const share = difference(whole, await visit.picture(kept(`without-${kind}.png`)));
      console.log(`  ${(100 * share).toFixed(1)}% is ${kind}, beside ${(100 * restless).toFixed(1)}% that moves`);
      assert.ok(share > restless + 0.02, kind);
    }
    assert.deepEqual(visit.errors, []);
    await visit.page.close();
  });

  visit = await browser.visit("preset=continents&seed=77&quality=low&no-panel");
  await check("an endless world opens, and R changes the land and the address", async () => {
    await visit.reach("flying");
    await assertProgress(visit);
    assert.equal(await visit.page.getAttribute("canvas", "width"), "500");
    const first = await visit.picture(kept("first.png"));
    await visit.press("r");
    await visit.page.waitForURL((address) => address.searchParams.get("seed") !== "77");
    await visit.reach("flying");
    assert.equal(visit.query("preset"), "continents");
    assert.ok(difference(first, await visit.picture(kept("second.png"))) > 0.2);
  });

  const download = async (button) => {
    const [file] = await Promise.all([visit.page.waitForEvent("download"), visit.click(button)]);
    await file.saveAs(kept(file.suggestedFilename()));
    return kept(file.suggestedFilename());
  };
  const exportHeights = async () => PNG.sync.read(await readFile(await download(EXPORT_BUTTON)));
  // A world that is no preset has no seed in the address.
  const load = async (files, seed) => {
    const [chooser] = await Promise.all([visit.page.waitForEvent("filechooser"), visit.click(LOAD_BUTTON)]);
    await chooser.setFiles(files);
    await visit.page.waitForURL((address) => address.searchParams.get("seed") === seed);
    await visit.reach("flying");
  };

  await check("a world is saved, exported and loaded through the browser", async () => {
    // Without them, frames are quick.
    await visit.hide(...KINDS);
    await visit.page.setViewportSize({ width: 800, height: 450 });
    await visit.press("F1");
    await visit.click(FILES_TAB);
    await visit.picture(kept("editor.png"));
    const [seed, saved] = [visit.query("seed"), await download(SAVE_BUTTON)];
    assert.equal(path.basename(saved), "terrain.world");
    const heights = await exportHeights();
    assert.ok(heights.width > 1000 && heights.depth === 16 && new Set(heights.data).size > 100);

    // A save that a desktop wrote is dropped on the page, and then its own is chosen.
    const stored = [...(await readFile(new URL("../../tests/data/stored/v1-alpine.world", import.meta.url)))];
    const dataTransfer = await visit.page.evaluateHandle((bytes) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array(bytes)], "alpine.world"));
      return transfer;
    }, stored);
    await visit.page.dispatchEvent("canvas", "drop", { dataTransfer });
    await visit.page.waitForURL((address) => address.searchParams.get("seed") !== seed);
    await visit.reach("flying");
    await load(saved, seed);
    assert.deepEqual(visit.errors, []);
  });

  await check("tiles that are chosen together become one map", async () => {
    await load([...tile("high", 1, 900), ...tile("low", 0, 100)], null);
    const { width, height, data } = await exportHeights();
    const greyAt = (share) => data[4 * (Math.floor(height / 2) * width + Math.floor(share * width))];
    assert.equal(Math.round(width / height), 2);
    assert.ok(greyAt(0.75) > greyAt(0.25) + 128, "the high tile is not in the east");
    assert.deepEqual(visit.errors, []);
  });
} finally {
  await browser.close();
}
