// A static host on this machine, and a browser that visits it.

import { execSync } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import path from "node:path";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";
import { PNG } from "pngjs";

// It only keeps a broken page from hanging the check. A software driver takes seconds for a frame.
const PATIENCE = 900_000;
const DENSITY = 2;
const TYPES = { ".html": "text/html", ".js": "text/javascript" };

// Serves a folder under a path of its own, with no special headers.
async function serve(folder) {
  const server = createServer(async (request, response) => {
    const name = new URL(request.url, "http://host").pathname.match(/^\/some\/folder\/([\w.]*)$/)?.[1];
    const file = name === undefined ? undefined : path.join(folder, name || "index.html");
    const bytes = file && (await readFile(file).catch(() => undefined));
    response.writeHead(bytes ? 200 : 404, { "Content-Type": TYPES[path.extname(file ?? "")] ?? "application/octet-stream" });
    response.end(bytes);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${server.address().port}/some/folder/`;
}

export async function launch(folder) {
  const [site, browser] = await Promise.all([
    serve(folder),
    chromium.launch({
      executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim(),
      // With a display that does not answer, it has no WebGL.
      env: { ...process.env, DISPLAY: undefined },
      args: [
        "--use-angle=swiftshader",
        "--enable-unsafe-swiftshader",
        "--disable-background-networking",
        // A dense screen, on which the canvas is stretched. Emulation alone would not change its pixels.
        `--force-device-scale-factor=${DENSITY}`,
      ],
    }),
  ]);
  return { visit: (query, options) => Visit.open(browser, `${site}?${query}`, options), close: () => browser.close() };
}

class Visit {
  // The console's errors, and this crate's warnings. Bevy warns of all that WebGL2 lacks.
  errors = [];

  static async open(browser, address, options) {
    const visit = new Visit();
    const page = (visit.page = await browser.newPage({ viewport: { width: 400, height: 224 }, deviceScaleFactor: DENSITY, ...options }));
    page.setDefaultTimeout(PATIENCE);
    page.on("pageerror", (error) => visit.errors.push(error.message));
    page.on("console", (message) => {
      // Bevy logs every level as plain text.
      const [type, text] = [message.type(), message.text()];
      if (type === "error" || /^%cERROR|^%cWARN%c src\/|GL_INVALID/.test(text)) visit.errors.push(text);
    });
    await page.addInitScript({ path: fileURLToPath(new URL("probe.js", import.meta.url)) });
    await page.goto(address, { waitUntil: "domcontentloaded" });
    return visit;
  }

  probe(name) {
    return this.page.evaluate((name) => probe[name], name);
  }

  query(name) {
    return new URL(this.page.url()).searchParams.get(name);
  }

  // Waits for a state of the page, and throws if it fails instead.
  async reach(state) {
    await this.page.waitForFunction((state) => [state, "failed"].includes(document.body.dataset.state), state);
    if (state !== (await this.page.getAttribute("body", "data-state"))) {
      throw new Error([await this.page.textContent("#news"), ...this.errors].join("\n"));
    }
  }

  async frames(count) {
    await this.page.waitForFunction((last) => probe.frames >= last, (await this.probe("frames")) + count);
  }

  async hide(...kinds) {
    await this.page.evaluate((kinds) => (probe.hidden = kinds), kinds);
    await this.frames(3);
  }

  // A press that lasted a slow frame would be too long for a click.
  async click([x, y]) {
    await this.page.mouse.move(x, y);
    await this.frames(3);
    await this.page.mouse.click(x, y);
    await this.frames(3);
  }

  async press(key) {
    await this.page.focus("canvas");
    await this.page.keyboard.press(key);
    await this.frames(3);
  }

  async picture(file) {
    return PNG.sync.read(await this.page.screenshot({ path: file }));
  }
}

// The share of the pixels in which two pictures clearly differ.
export function difference({ data: one }, { data: other }) {
  let count = 0;
  for (let at = 0; at < one.length; at += 4) {
    count += [0, 1, 2].some((part) => Math.abs(one[at + part] - other[at + part]) > 24);
  }
  return count / (one.length / 4);
}
