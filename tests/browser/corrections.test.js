// Orders on several trucks, breakdowns, typing errors, and what the board says about them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { MONDAY, ORDERS, SETTINGS, act, binsOf, card, confirm, dialog, dock, enter, go, order, press, row, told } from "./desk.js";
import { Pool, Server } from "./server.js";
import { lines, open, report, shoot } from "./support.js";

test("pin, change and cancel are about all of an order, and only its label makes one", async (t) => {
  const [pool, page] = await dock(t);
  await pool.send([{ op: "move", id: "D.1", bin: 1 }, ...["PO#41", "PO#42"].map((id) => ({ op: "arrive", id, size: [1, 1], bin: 3 }))]);
  await pool.shownBy(page);
  assert.deepEqual(await card(page, 3).locator(".title bdi").allTextContents(), ["C", "PO#41", "PO#42"]);
  const all = async (read) => [...new Set(Object.values(await pool.items()).filter(({ id }) => id[0] === "D").map(read))];
  await act(page, "D", "Pin");
  await told(page, "Pin D: done");
  assert.deepEqual(await all(({ pinned }) => pinned), [true]);
  await act(page, "D", "Change…");
  const list = await dialog(page).getByLabel("stop").getAttribute("list");
  assert.deepEqual(await page.locator(`#${list} option`).evaluateAll((own) => own.map(({ value }) => value)), ["Bath", "Ely", "Hull", "York"]);
  await enter(dialog(page), { stop: "Ely" });
  await press(dialog(page), "Quote");
  await confirm(page, "Change");
  assert.deepEqual(await all(({ labels }) => labels.stop), ["Ely"]);
  await act(page, "D", "Cancel order…");
  assert.match(await confirm(page, "Cancel order"), /Take D.1 out of bin 1: cancelled/);
  assert.deepEqual(await all(({ id }) => id), []);
});

test("among 500 trucks, an order is offered those that can take it, the cheapest first", async (t) => {
  const loads = Array.from({ length: 500 }, (_, at) => ({ ...order(`L${at}`, 1, at + 1, [at === 333 ? "Ely" : "Rye", at % 100 === 33 ? "food" : "solvent"])[0], size: [2, 9] }));
  const pool = await (await Server.start(t)).pool("large", SETTINGS, [...loads, ...order("A", 4, 501, ["Ely", "food"], MONDAY)]);
  const page = await pool.board(t);
  await row(page, "A").locator(".opener").click();
  await dialog(page).getByText("7 places can take it").waitFor({ state: "attached" });
  const [, first, second, ...others] = await dialog(page).locator("option").allTextContents();
  assert.deepEqual([first, second, others.at(-1)], ["Bin 334 rigid: saves 445", "Bin 34 rigid: saves 410", "New artic: adds 230"]);
});

test("draining a released truck warns of late orders, and a full fleet has a way on", async (t) => {
  const settings = { ...SETTINGS, bin_types: [{ name: "rigid", capacity: [14, 9000], cost: 410, stock: 2 }] };
  const load = [...order("B", 9, 1, ["York", "food"], MONDAY), ...order("D", 12, 2, ["Bath", "food"], MONDAY), { op: "release", at: MONDAY, max_moves: 0 }];
  const pool = await (await Server.start(t)).pool("full", settings, load);
  const page = await pool.board(t);
  await press(page, "Drain bin 1");
  await press(dialog(page), "Show the outcome");
  await dialog(page).getByText("choose a replacement or let the items wait").waitFor();
  await press(dialog(page), "Close");

  await dialog(page).getByLabel("Its items go").selectOption({ index: 2 });
  await enter(dialog(page), { "Penalty for each item that waits": "50" });
  await press(dialog(page), "Show the outcome");
  await dialog(page).getByText("B (9 items) will be late").waitFor();
  await shoot(page, "drain");
  await press(dialog(page), "Close");

  await dialog(page).getByLabel("Its items go").selectOption("onto a replacement: rigid");
  await press(dialog(page), "Show the outcome");
  assert.doesNotMatch(await confirm(page, "Drain"), /late/);
  assert.deepEqual((await pool.state()).packing.map(({ bin, sealed, load }) => [bin, sealed, load]), [[2, true, 12], [3, true, 9]]);
});

test("a release in a mistyped year is questioned, and there are two ways back", async (t) => {
  const [pool, page] = await dock(t);
  await pool.send({ op: "stock", type: "own", add: 1, capacity: [1, 1], cost: 5, leaves: "2026-03-05T06:00:00Z" });
  const before = await pool.shownBy(page);
  const release = async () => {
    await press(page, "Release…");
    await enter(dialog(page), { "Bins leave at": "2062-03-02T18:00" });
    await press(dialog(page), "Show the outcome");
    await dialog(page).getByText("Thu 2 Mar 2062 18:00 is long after Mon 2 Mar 2026 18:00").waitFor();
    await shoot(page, "release-question");
    await dialog(page).getByLabel("Yes, that time is right").check();
    await press(dialog(page), "Show the outcome");
    await confirm(page, "Release");
  };
  await release();
  await press(page, "Undo…");
  await confirm(page, "Undo");
  const { packing, stock, released_until } = await pool.state();
  assert.deepEqual([packing, stock, released_until], [before.packing, before.stock, undefined]);

  await release();
  await go(page, "Settings");
  await press(page, "Set the time back…");
  await press(dialog(page), "Show the outcome");
  await confirm(page, "Save");
  assert.deepEqual((await pool.send({ op: "release", at: MONDAY })).released, await binsOf(pool, "B"));
});

test("a release that has worked is never said to have failed", async (t) => {
  const [, page] = await dock(t);
  await press(page, "Release…");
  await press(dialog(page), "Show the outcome");
  await dialog(page).locator(".verdict").waitFor();
  await page.route("**/plan*", (route) => route.abort());
  await page.route("**/commands", async (route) => {
    await page.locator("#sending", { hasText: "Sending…" }).waitFor();
    await route.continue();
  });
  await confirm(page, "Release");
  await told(page, "✓ Release: done");
  assert.equal(await page.locator("#sending").isHidden(), true);
});

test("every move is listed, however many steps and lines there are", async (t) => {
  const pool = await (await Server.start(t)).pool("many", { capacity: 1000, migration: 0 });
  const each = (make) => Array.from({ length: 250 }, (_, at) => make(at + 1));
  await pool.send(each((bin) => ({ op: "arrive", id: `i${bin}`, size: 1, bin })));
  await pool.send([{ op: "transaction", commands: each((at) => ({ op: "move", id: `i${at}`, bin: 1000 + at })) }, ...each((at) => ({ op: "depart", id: `i${at}` }))]);
  const page = await pool.board(t);
  await page.getByText("And 247 later steps.").waitFor();
  assert.equal(await page.locator(".task").first().locator("li").count(), 500);
  await press(page, "Show more");
  assert.equal(await page.locator(".task").count(), 8);
});

test("the fleet form says what is missing or unclear, beside the field", async (t) => {
  const server = await Server.start(t);
  const page = await open(t, `${server.origin}/`, { origin: server.origin, expected: /net::ERR_/ });
  await press(page, "Make a pool…");
  const tries = [
    [{ Name: "north", "Sizes are in": "pallets, kg", Type: "artic", Holds: "26 x 24.000", "Fee for each value": "35" }, "Holds", "Is 24.000 24000 or 24?"],
    [{ Holds: "6,000" }, "Holds", "Is 6,000 6000 or 6?"],
    [{ Holds: "26" }, "Holds", "Give 2 numbers"],
    [{ Holds: "26 × 24 000" }, "Cost", "Give the cost of one bin"],
    [{ Cost: "1.234,50" }, "Label", "Say which label"],
    [{ Label: "stop", "Fee for each value": "" }, "Label", "Say what this rule asks"],
    [{ "Never together": "Ely" }, "Never together", "With what must Ely not travel?"],
  ];
  for (const [form, label, message] of tries) {
    await enter(dialog(page), form);
    await press(dialog(page), "Make it");
    await page.locator(`label:has(span:text-is("${label}")) + .fault`, { hasText: message }).waitFor();
  }
  await shoot(page, "fleet-form");
  await enter(dialog(page), { "Never together": "", "Fee for each value": "0,125" });
  await press(dialog(page), "Make it");
  await page.getByText("No bins yet").waitFor();
  const { bin_types, rules } = (await new Pool(server, "north").state()).settings;
  assert.deepEqual([bin_types, rules[0]], [[{ name: "artic", capacity: [26, 24000], cost: 1234.5 }], { label: "stop", cost: 0.125 }]);
});

test("the fleet, the rules and the budget change with a preview, and the pool can be deleted", async (t) => {
  const [pool, page] = await dock(t);
  await go(page, "Settings");
  const save = async (action, form) => {
    await press(page, action);
    await enter(dialog(page), form);
    await press(dialog(page), "Show the outcome");
    return confirm(page, "Save");
  };
  assert.match(await save("Change rigid", { Cost: "420" }), /Adds 40\./);
  await save("Add a type…", { Type: "van", Holds: "4 x 1200", Cost: "900", "How many": "1" });
  await press(page, "One is back van");
  await confirm(page, "Put into stock");
  await save("Change the budget…", { "Most items moved in a step": "8" });
  await save("Change the rules…", { "Most items alike": "20" });
  await page.getByText("at most 20 items with the same goods").waitFor();
  await shoot(page, "settings");
  const { stock, settings } = await pool.state();
  assert.deepEqual(stock.map(({ type }) => [type.cost, type.stock]), [[640, undefined], [420, undefined], [900, 2]]);
  assert.deepEqual([settings.max_moves, settings.migration, settings.rules], [8, 0, [SETTINGS.rules[0], { ...SETTINGS.rules[1], max_items: 20 }]]);

  await press(page, "Delete the pool…");
  await press(dialog(page), "Delete");
  await dialog(page).getByText("Type dock to delete it.").waitFor();
  await enter(dialog(page), { "The pool's name": "dock" });
  await press(dialog(page), "Delete");
  await press(page, "Open an example dock");
  await page.locator(".card").first().waitFor();
  const example = new Pool(pool.server, "example-dock");
  const { seq } = await example.state();
  await example.send({ op: "rebalance" });
  await go(page, "Settings");
  await press(page, "Restart the example…");
  await press(dialog(page), "Restart");
  await page.locator(`#board[data-seq="${seq}"]`).waitFor();
});

test("nothing stays on the page once its token no longer holds, or after signing out", async (t) => {
  const [pool, page] = await dock(t, {}, "sesame");
  const isBare = async () => assert.doesNotMatch(await page.textContent("body"), /York/);
  await pool.server.kill();
  pool.server.token = "other";
  await pool.server.run();
  await page.getByText("no longer holds").waitFor();
  await isBare();
  await page.fill("#token", "other");
  await page.keyboard.press("Enter");
  await page.locator(`#board[data-seq="${ORDERS.length}"]`).waitFor();
  await press(page, "Sign out");
  await page.getByText("This server needs a token.").waitFor();
  await isBare();
});

test("a printed report has all its bins", async (t) => {
  const [page] = await report(t, "printed", ["-", "--capacity", "10"], lines(Array.from({ length: 25 }, (_, at) => ({ op: "arrive", id: `i${at}`, size: 9 }))));
  await page.evaluate(() => {
    const [canvas, all] = [document.querySelector("#bins canvas"), document.querySelector("#bins > div")];
    addEventListener("beforeprint", () => (window.heights = [canvas.clientHeight, all.clientHeight]));
  });
  await page.pdf();
  assert.deepEqual(await page.evaluate(() => window.heights), [25 * 27, 25 * 27]);
});
