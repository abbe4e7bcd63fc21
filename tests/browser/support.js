// The browser, the binary and a scratch directory, for the tests.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium, firefox } from "playwright-core";

export const { CHROMIUM, FIREFOX, RESTOW, SCREENSHOTS } = process.env;
export const HOSTILE = `</script><img src=x onerror="window.pwned=1"><!--`;
export const scratch = mkdtempSync(join(tmpdir(), "restow-browser-"));
const browser = FIREFOX
  ? await firefox.launch({ executablePath: FIREFOX, channel: "moz-firefox" })
  : await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

export const restow = (args, input = "") =>
  execFileSync(RESTOW, args, { cwd: scratch, input, maxBuffer: 1 << 28, encoding: "utf8", stdio: "pipe" });
export const lines = (commands) => commands.map((command) => JSON.stringify(command)).join("\n");

/** Opens a page that must log no error and ask for nothing outside `origin`. */
export async function open(t, url, { origin = url, expected = /^$/, ...options } = {}) {
  const page = await browser.newPage({ viewport: { width: 1240, height: 800 }, timezoneId: "UTC", ...options });
  const errors = [];
  page.on("console", (entry) => entry.type() === "error" && !expected.test(entry.text()) && errors.push(entry.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("request", (request) => request.url().replace(/^blob:/, "").startsWith(origin) || request.url() === "data:," || errors.push(request.url()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(url);
  return page;
}

export function report(t, name, flags, input, options) {
  const outcomes = restow(["pack", ...flags, "--journal", name, "--report", `${name}.html`, "--format", "jsonl"], input);
  const url = pathToFileURL(join(scratch, `${name}.html`)).href;
  return Promise.all([open(t, url, options), outcomes.trim().split("\n").map(JSON.parse)]);
}

export const shoot = (page, name) => SCREENSHOTS && page.screenshot({ path: join(SCREENSHOTS, `${name}.png`), fullPage: true });
export const seek = (page, position) => page.locator("#slider").fill(String(position));

/** The pixels of the bins' canvas that have one of the page's colours. */
export const pixels = (page, name) =>
  page.locator("#bins canvas").evaluate((canvas, name) => {
    const colour = parseInt(getComputedStyle(canvas).getPropertyValue(`--${name}`).trim().slice(1), 16);
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && ((red << 16) | (data[at + 1] << 8) | data[at + 2]) === colour).length;
  }, name);
