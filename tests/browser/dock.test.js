// A dock's week in the report: transactions, waiting items, releases and changes by hand.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Server } from "./server.js";
import { lines, report, restow, seek, shoot } from "./support.js";

const WEEK = readFileSync(new URL("../../fixtures/dock-week.jsonl", import.meta.url), "utf8");
const labels = { lane: "north", stop: "Ely" };
const BY_HAND = [
  ...["x", "y"].map((id) => ({ op: "arrive", id, size: [1, 500], labels })),
  { op: "move", id: "x", bin: 900, type: "artic", pin: true },
  { op: "update", id: "y", labels: { ...labels, lane: "west" } },
  { op: "drain", bin: 900 },
];

test("the report follows a week at a dock, forward and back", async (t) => {
  const [page, outcomes] = await report(t, "week", ["-"], `${WEEK}${lines(BY_HAND)}`);
  const telling = outcomes.filter(({ op }) => !["arrive", "transaction", "stock", "dispatch"].includes(op));
  assert.ok(["release", "move", "update", "drain"].every((op) => telling.some((outcome) => outcome.op === op)));
  let mostWaiting = 0;
  for (const { seq, released = [] } of [...telling, ...telling.slice(0, 4).reverse()]) {
    await seek(page, seq);
    const state = JSON.parse(restow(["replay", "week", "--to", String(seq), "--format", "json"]));
    const waiting = state.waiting ?? [];
    assert.equal(await page.textContent("#waiting"), String(waiting.length), `step ${seq}`);
    assert.equal(await page.textContent("#cost"), state.cost.toLocaleString("en"));
    const text = await page.textContent("body");
    for (const bin of released) assert.ok(text.includes(`Seal bin ${bin}: it leaves now`));
    mostWaiting = Math.max(mostWaiting, waiting.length);
    for (const { id, bin } of [...waiting.slice(0, 1), ...state.packing.map(({ items }) => items.at(-1))]) {
      await page.fill("#search", id);
      assert.ok((await page.textContent("#result")).includes(bin ? `is in bin ${bin}.` : "is on the dock."), `${id} at ${seq}`);
    }
  }
  assert.ok(mostWaiting > 0);
  await shoot(page, "week");
});

test("the board and the report follow interim moves, and count two spellings as one stop", async (t) => {
  const settings = { bin_types: [{ name: "truck", capacity: 10, cost: 100, stock: 2 }], rules: [{ label: "stop", cost: 5 }] };
  const arrival = (id, size, stop = "Ely") => ({ op: "arrive", id, size, labels: { stop } });
  const start = [arrival("a", 9), arrival("b", 4)];
  const leaving = { op: "transaction", commands: [arrival("gone", 4), { op: "dispatch", bin: 2 }] };
  const sealing = { op: "transaction", commands: [arrival("c", 1, "ELY "), { op: "seal", bin: 1 }] };

  const pool = await (await Server.start(t)).pool("dock", settings, start);
  const board = await pool.board(t);
  assert.ok((await pool.send([leaving, sealing])).every(({ interim }) => interim.length === 1));
  await pool.shownBy(board);
  assert.match(await board.locator(".card.sealed").textContent(), /Bin 1.*cost 105.*10 of 10/);
  assert.doesNotMatch(await board.locator("#board").textContent(), /Bin 2|gone/);

  const [page] = await report(t, "in-turn", ["-"], lines([{ settings }, ...start, leaving]));
  await seek(page, 3);
  assert.equal(await page.textContent("#waiting"), "0");
});
