// Freight in the report and the live page, and the plan on screen and in print.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Server } from "./server.js";
import { HOSTILE, SCREENSHOTS, open, report, restow, scratch, seek, shoot } from "./support.js";

const fixture = (name) => fileURLToPath(new URL(`../../fixtures/${name}`, import.meta.url));
const CUTS = [fixture("window-cuts.csv"), "-c", "6m", "--kerf", "4", "--group-by", "Profile", "--stock", fixture("rack.csv")];

/** What the bins' canvas writes and the colours that it fills with, when it is drawn again. */
const drawn = (page) =>
  page.locator("#bins canvas").evaluate((canvas) => {
    const [pen, texts, fills] = [canvas.getContext("2d"), [], []];
    const { fillText, fillRect } = CanvasRenderingContext2D.prototype;
    pen.fillText = (...given) => (texts.push(given[0]), fillText.apply(pen, given));
    pen.fillRect = (...given) => (fills.push(pen.fillStyle), fillRect.apply(pen, given));
    dispatchEvent(new Event("resize"));
    return { texts, fills };
  });

test("the report shows each dimension, each bin's type and cost, and a colour for each stop", async (t) => {
  const [page, outcomes] = await report(t, "depot", [fixture("depot-day.jsonl")]);
  for (const position of [outcomes.length, 12]) {
    await seek(page, position);
    const state = JSON.parse(restow(["replay", "depot", "--to", String(position), "--format", "json"]));
    assert.equal(await page.textContent("#cost"), state.cost.toLocaleString("en"));
    assert.equal(await page.textContent("#bound"), state.cost_bound.toLocaleString("en"));
    const { texts } = await drawn(page);
    const costs = Object.fromEntries(state.stock.map(({ type }) => [type.name, type.cost]));
    const types = state.packing.map(({ type }) => `${type} · ${costs[type]}`);
    assert.deepEqual(texts.filter((text) => text.includes("·")), types);
    const largest = state.packing.flatMap(({ items }) => items).reduce((a, b) => (a.size > b.size ? a : b));
    assert.ok(largest.sizes.every((size) => texts.includes(String(size))));
  }
  await seek(page, outcomes.length);
  const keys = await page.locator("#values .key").evaluateAll((keys) =>
    keys.map((key) => getComputedStyle(key, "::before").backgroundColor.match(/\d+/g).map(Number)),
  );
  const colours = keys.map((parts) => `#${parts.map((part) => part.toString(16).padStart(2, "0")).join("")}`);
  const { fills } = await drawn(page);
  assert.ok(new Set(colours).size >= 5 && colours.every((colour) => fills.includes(colour)));
  await page.hover("#bins canvas", { position: { x: 200, y: 10 } });
  assert.match(await page.textContent("#detail"), /^Bin \d+, \w+, cost \d+, load [\d,]+ kg × [\d.]+ m3 of /);
  await shoot(page, "depot");
  await page.uncheck("#named");
  assert.ok((await drawn(page)).texts.every((text) => /^\d+$/.test(text)));
  await shoot(page, "depot-upright");
});

test("a cut list's report names the pieces with their lengths", async (t) => {
  const [page] = await report(t, "cuts", [fixture("cut-list.csv"), "-c", "6000", "--kerf", "4", "--rebalance"]);
  assert.ok((await drawn(page)).texts.includes("Door jamb 2140"));
  await shoot(page, "cuts");
});

test("the live page follows a new type and a hostile label", async (t) => {
  const server = await Server.start(t);
  const { origin } = server;
  const send = (method, path, body) => server.ask(method, `/pools/a${path}`, body);
  await send("PUT", "", { bin_types: [{ name: "van", capacity: [10, 4], cost: 7 }] });
  await send("POST", "/commands", { op: "arrive", id: "a", size: [9, 3], labels: { stop: HOSTILE } });
  const page = await open(t, `${origin}/?pool=a&view=replay`, { origin });
  await page.getByText("Live", { exact: true }).waitFor();
  await send("POST", "/commands", [
    { op: "stock", type: "bike", add: 1, capacity: [2, 2], cost: 1 },
    { op: "arrive", id: "b", size: [2, 2], types: ["bike"] },
  ]);
  await page.getByText("Step 3 of 3").waitFor();
  assert.deepEqual((await drawn(page)).texts, ["a 9", "3", "1", "van · 7", "b 2", "2", "2", "bike · 1"]);
  assert.equal(await page.textContent("#values bdi"), HOSTILE);
  assert.equal(await page.evaluate(() => document.images.length), 0);
  await page.goto("about:blank");
});

test("the plan lists every piece, draws it to scale, and fits the paper", async (t) => {
  const state = JSON.parse(restow(["pack", ...CUTS, "--rebalance", "--plan", "plan.html", "--format", "json"]));
  const page = await open(t, pathToFileURL(join(scratch, "plan.html")).href);
  await page.setViewportSize({ width: 688, height: 1000 });
  await page.emulateMedia({ media: "print" });
  const patterns = await page.locator(".pattern").evaluateAll((sections) =>
    sections.map((section) => ({
      bins: Number(/: (\d+) ×/.exec(section.querySelector("h3").textContent)?.[1] ?? 1),
      pieces: [...section.querySelectorAll(".bar span")].map((span) => span.getBoundingClientRect().width),
      listed: [...section.querySelectorAll("tr")].map((row) => [1, 2].map((at) => parseInt(row.cells[at].textContent))),
      breaks: getComputedStyle(section).breakInside,
    })),
  );
  const total = (part) => patterns.reduce((sum, pattern) => sum + pattern.bins * part(pattern), 0);
  assert.equal(total(() => 1), state.bins);
  assert.equal(total(({ listed }) => listed.reduce((sum, [copies, size]) => sum + copies * size, 0)), state.volume);
  for (const { pieces, listed, breaks } of patterns) {
    assert.ok(Math.abs(pieces[0] - (688 * listed[0][1]) / 6000) < 3 && breaks === "avoid");
  }
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 688);
  const pdf = await page.pdf({ format: "A4", path: SCREENSHOTS && join(SCREENSHOTS, "plan.pdf") });
  assert.ok(pdf.toString("latin1").match(/\/Type \/Page\b/g).length <= 3);
});

test("a hostile name stays text in the plan", async (t) => {
  writeFileSync(join(scratch, "<i>list.json"), JSON.stringify([{ id: HOSTILE, size: 4 }]));
  restow(["pack", "<i>list.json", "--bin-type", `${HOSTILE}=10`, "--plan", "hostile.html"]);
  const page = await open(t, pathToFileURL(join(scratch, "hostile.html")).href);
  assert.deepEqual([await page.textContent("h1"), await page.textContent(".name")], ["<i>list.json", HOSTILE]);
  assert.deepEqual(await page.evaluate(() => [window.pwned, document.images.length]), [undefined, 0]);
});
