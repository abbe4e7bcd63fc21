// Several people at one pool: nobody undoes another's work unasked, and all see the same floor.

import assert from "node:assert/strict";
import { test } from "node:test";
import { TUESDAY, act, binsOf, card, confirm, dialog, dock, enter, go, hold, press, row, told } from "./desk.js";
import { shoot } from "./support.js";

const PHONE = { viewport: { width: 360, height: 740 } };

test("a change keeps what a colleague has changed, and asks if both changed one field", async (t) => {
  const [pool, page] = await dock(t);
  const other = await pool.board(t);
  await act(page, "A", "Change…");
  await act(other, "A", "Change…");
  await enter(dialog(other), { Due: "2026-03-04T09:00", "kg, each item": "450", goods: "" });
  await press(dialog(other), "Quote");
  await confirm(other, "Change");

  await enter(dialog(page), { stop: "Deal", "pallets, each item": "2" });
  await press(dialog(page), "Quote");
  assert.doesNotMatch(await confirm(page, "Change"), /Someone else/);
  const { sizes, labels, due } = (await pool.items())["A.2"];
  assert.deepEqual([sizes, labels, due], [[2, 450], { order: "A", stop: "Deal" }, "2026-03-04T09:00:00Z"]);

  await act(page, "A", "Change…");
  await enter(dialog(page), { stop: "Rye" });
  await press(dialog(page), "Quote");
  await dialog(page).locator(".verdict").waitFor();
  await pool.send({ op: "update", id: "A.1", labels: { order: "A", stop: "Bude" } });
  await press(dialog(page), "Change");
  await dialog(page).getByText("Someone else has changed “stop” to Bude meanwhile").waitFor();
  assert.equal((await pool.items())["A.1"].labels.stop, "Bude");
});

test("a drag asks if the order has been moved meanwhile, and what it places stays", async (t) => {
  const [pool, page] = await dock(t);
  await hold(page, "A", card(page, 2));
  await pool.send({ op: "transaction", commands: [1, 2, 3, 4].map((at) => ({ op: "move", id: `A.${at}`, bin: 9, type: "rigid" })) });
  await page.mouse.up();
  await dialog(page).getByText("A has been moved to bin 9 meanwhile.").waitFor();
  assert.deepEqual(await binsOf(pool, "A"), [9]);
  await confirm(page, "Move");

  await hold(page, "B", page.getByText("New artic"));
  await page.mouse.up();
  await told(page, "Move B to a new artic: done");
  const placed = await binsOf(pool, "B");
  await pool.send([{ op: "budget", migration: 100 }, { op: "arrive", id: "E", size: [5, 2000] }, { op: "rebalance" }]);
  assert.deepEqual(await binsOf(pool, "B"), placed);
});

test("ticks show on a phone and on the board, and outlast a restart", async (t) => {
  const [pool, page] = await dock(t);
  const phone = await pool.board(t, PHONE);
  await go(phone, "Floor");
  await pool.send([{ op: "depart", id: "D.12" }, { op: "update", id: "C.2", labels: { order: "C", stop: "Hull", goods: "food" } }]);
  await phone.getByText("Take D.12 out of bin 4: cancelled").waitFor();
  await phone.getByText("Take C.2 out of bin 3").waitFor();
  await shoot(phone, "floor-phone");
  assert.equal(await phone.evaluate(() => document.documentElement.scrollWidth <= innerWidth), true);

  await phone.locator(".task button").first().dblclick();
  await page.getByText("Take D.12").waitFor({ state: "detached" });
  await phone.locator(".tick", { hasText: "B.1, B.2, B.3" }).click();
  await row(page, "B").getByText("loaded").waitFor();

  await pool.server.kill();
  await pool.server.run();
  const later = await pool.board(t);
  assert.deepEqual(await later.locator(".task li").first().textContent(), "Take C.2 out of bin 3");
  await go(later, "Floor");
  assert.deepEqual(await later.locator(".tick:has(:checked) b").allTextContents(), ["B"]);
  // A pallet that moves is no longer loaded.
  await pool.send({ op: "move", id: "B.1", bin: 1 });
  await later.locator(`.list[data-bin="1"] .tick:not(:has(:checked))`, { hasText: "B.1" }).waitFor();
});

test("undo takes back a move, a change and a cancellation, unless the plan has gone on too far", async (t) => {
  const [pool, page] = await dock(t);
  const before = await pool.items();
  const undo = async (title) => {
    await page.locator(`#undo[title="${title}"]`).click();
    await confirm(page, "Undo");
    assert.deepEqual(await pool.items(), before);
  };
  await hold(page, "A", card(page, 2));
  await page.mouse.up();
  await undo("Move A to bin 2");

  await act(page, "D", "Change…");
  await enter(dialog(page), { Items: "14", Due: "", "kg, each item": "12,5" });
  await press(dialog(page), "Quote");
  await confirm(page, "Change");
  const { "D.14": added, "D.1": changed } = await pool.items();
  assert.deepEqual([added.sizes, added.labels, changed.due, before["D.1"].due], [[1, 12.5], changed.labels, undefined, TUESDAY]);
  await undo("Change D");

  await act(page, "C", "Cancel order…");
  await confirm(page, "Cancel order");
  await undo("Cancel C");

  await act(page, "D", "Change…");
  await enter(dialog(page), { Items: "3" });
  await press(dialog(page), "Quote");
  await confirm(page, "Change");
  assert.deepEqual(Object.keys(await pool.items()).filter((id) => id[0] === "D"), ["D.1", "D.2", "D.3"]);
  await pool.send({ op: "dispatch", bin: 4 });
  await press(page, "Undo…");
  await dialog(page).getByText("The plan has gone on too far").waitFor();
});
