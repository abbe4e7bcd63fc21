// The report and the live page, in a real browser. `run` starts this.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { HOSTILE, RESTOW, lines, open, pixels, report, restow, scratch, seek, shoot } from "./support.js";

test("the slider, the keyboard and play walk through the steps, with each step's moves in order", async (t) => {
  const fixture = fileURLToPath(new URL("../../fixtures/pallet-day.jsonl", import.meta.url));
  const [page, outcomes] = await report(t, "pallet-day", [fixture, "--capacity", "16000"]);
  assert.equal(await page.textContent("#position"), "Step 97 of 97");

  const busy = outcomes.findLast(({ op, moves }) => op === "arrive" && moves.length >= 3);
  await seek(page, busy.seq);
  const place = (bin) => (bin === null ? "the dock" : `bin ${bin}`);
  assert.deepEqual(await page.locator("#moves li").allTextContents(), [
    ...busy.moves.map(({ id, from, to }) => `Move ${id} from ${place(from)} to ${place(to)}`),
    `Put ${busy.id} into bin ${busy.bin}`,
  ]);
  assert.equal(await page.textContent("#used"), String(busy.bins));
  assert.ok((await pixels(page, "moved")) > 500);
  await shoot(page, "20-bins");

  await page.focus("#slider");
  await page.keyboard.press("Home");
  await page.keyboard.press("ArrowRight");
  assert.equal(await page.textContent("#position"), "Step 1 of 97");
  assert.equal(await pixels(page, "moved"), 0);
  await page.locator("#next-move").press("Enter");
  assert.equal(await page.inputValue("#slider"), String(outcomes.find(({ moves }) => moves.length).seq));
  await seek(page, 95);
  await page.locator("#play").press("Space");
  await page.getByText("Step 97 of 97").waitFor();
  assert.equal(await page.textContent("#play"), "Play");
});

test("every position shows the packing that replay gives, and a hostile id stays text", async (t) => {
  const arrive = (id, size) => ({ op: "arrive", id, size });
  const commands = [
    ...[arrive(HOSTILE, 4), arrive("b", 4), arrive("c", 6), arrive("d", 6), arrive("__proto__", 3)],
    ...[{ op: "pin", id: "c" }, { op: "seal", bin: 3 }, { op: "resize", id: "__proto__", size: 9 }],
    ...[{ op: "resize", id: "d", size: 7 }, { op: "depart", id: "__proto__" }, { op: "seal", bin: 2 }],
    ...[{ op: "dispatch", bin: 2 }, { op: "rebalance" }],
  ];
  const [page] = await report(t, "<b>every", ["-", "--capacity", "10"], lines(commands), { colorScheme: "dark" });
  const run = await page.evaluateHandle(() => {
    return timelineOf(JSON.parse(document.getElementById("run").textContent));
  });
  for (const position of [13, 0, 7, 12, 11, 10, 9, 8, 4, 6]) {
    const { packing } = JSON.parse(restow(["replay", "<b>every", "--to", String(position), "--format", "json"]));
    const expected = packing.flatMap(({ items, sealed }) => items.map((i) => [i.id, i.size, i.bin, !!i.pinned, !!sealed]));
    const shown = await run.evaluate((timeline, position) => {
      timeline.seek(position);
      return [...timeline.items].map(([id, { size, bin, pinned }]) => [id, size, bin, pinned, timeline.sealed.has(bin)]);
    }, position);
    assert.deepEqual(shown.sort(), expected.sort(), `step ${position}`);
  }

  await page.fill("#search", "ONERROR");
  await page.click("#history button");
  assert.equal(await page.textContent("#result"), `${HOSTILE} is in bin 1.`);
  assert.ok((await pixels(page, "found")) > 500);
  assert.deepEqual(await page.evaluate(() => [window.pwned, document.images.length]), [undefined, 0]);
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(18, 22, 28)");
  await page.fill("#search", "nobody");
  assert.equal(await page.textContent("#result"), "No item has such an id.");
});

test("a run of 100,000 steps and 2,000 bins can be searched and stepped through", async (t) => {
  const commands = [];
  for (let n = 0; commands.length < 100_000; n++) {
    commands.push({ op: "arrive", id: `o${n}`, size: 1000 + ((n * n * 7919 + n) % 13001) });
    if (n >= 6400) commands.push({ op: "depart", id: `o${n - 6400}` });
  }
  const flags = ["-", "--capacity", "24000", "--migration", "0.05"];
  const [page, outcomes] = await report(t, "long", flags, lines(commands), { colorScheme: "dark" });
  assert.ok(outcomes.at(-1).bins > 1900);
  await seek(page, 60_000);
  assert.equal(await page.textContent("#used"), outcomes[59_999].bins.toLocaleString("en"));
  await page.fill("#search", "o33000");
  assert.match(await page.textContent("#result"), /^o33000 is in bin \d+\.$/);
  assert.ok((await pixels(page, "found")) > 0, "its bin is scrolled into view");
  await shoot(page, "2000-bins");
});

test("the live page asks for the token, lists the pools and follows one", async (t) => {
  const env = { ...process.env, RESTOW_TOKEN: "sesame" };
  const server = spawn(RESTOW, ["serve", "--data", "pools", "--listen", "127.0.0.1:0"], { cwd: scratch, env });
  t.after(() => server.kill("SIGKILL"));
  const [line] = await once(createInterface(server.stderr), "line");
  const origin = line.split(" ").at(-1);
  const headers = { Authorization: "Bearer sesame", "Content-Type": "application/json" };
  const send = async (method, path, body) =>
    assert.ok((await fetch(origin + path, { method, headers, body: JSON.stringify(body) })).ok);
  const arrive = (id, size) => send("POST", "/pools/lane-7/commands", { op: "arrive", id, size });
  await send("PUT", "/pools/lane-7", { capacity: 10 });
  await arrive(HOSTILE, 4);
  const page = await open(t, `${origin}/`, { origin, expected: /401/ });
  await page.fill("#token", "sesame");
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: "lane-7" }).click();
  await page.getByRole("link", { name: "Replay" }).click();
  await page.getByText("Step 1 of 1").waitFor();

  for (const [id, size] of [["b", 4], ["c", 6], ["d", 6]]) await arrive(id, size);
  await page.getByText("Step 4 of 4").waitFor();
  assert.equal(await page.textContent("#used"), "2");
  assert.equal(await page.locator("#moves li").count(), 2);
  await page.fill("#search", "script");
  assert.ok((await page.textContent("#result")).startsWith(HOSTILE));
  assert.equal(await page.evaluate(() => document.images.length), 0);
  await shoot(page, "live");
  await page.goto("about:blank");
});
