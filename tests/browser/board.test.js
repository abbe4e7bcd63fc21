// A shift on the board. Each test checks the pool through the API afterwards.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { MONDAY, ORDERS, TUESDAY, binsOf, card, dialog, dock, enter, go, hold, press, row, told } from "./desk.js";
import { Pool, Server } from "./server.js";
import { HOSTILE, open, shoot } from "./support.js";

test("a dispatcher adds an order, drags, is refused, drains, releases, prints and dispatches", async (t) => {
  const [pool, page] = await dock(t, {}, "sesame");
  assert.deepEqual(await page.locator(".card h3").allTextContents(), [2, 1, 3, 4].map((bin) => `Bin ${bin} rigid`));
  assert.match(await card(page, 2).textContent(), /cost 445.*Leave by Mon 2 Mar 18:00.*3 of 14 pallets.*1,500 of 9,000 kg.*York/);

  await press(page, "Add an order…");
  const form = { Order: "E", Items: "2", "pallets, each item": "1", "kg, each item": "300", stop: "Hull", goods: "solvnet", Due: "2026-03-03T12:00" };
  await enter(dialog(page), form);
  await press(dialog(page), "Quote");
  await dialog(page).getByText(/“solvnet” for “goods”/).waitFor();
  await press(dialog(page), "Close");
  await dialog(page).getByLabel("goods").fill("solvent");
  await press(dialog(page), "Quote");
  await dialog(page).getByText("No change in cost.").waitFor();
  assert.equal((await pool.state()).seq, ORDERS.length);
  await press(dialog(page), "Add");
  await row(page, "E").getByText("new").waitFor();
  assert.deepEqual((await pool.items())["E.2"], {
    id: "E.2", size: 1, sizes: [1, 300], labels: { order: "E", stop: "Hull", goods: "solvent" }, due: "2026-03-03T12:00:00Z", bin: 3,
  });

  const before = await pool.state();
  assert.match(await hold(page, "C", card(page, 1)), /^✕ Bin 1 .*food never travels with solvent/);
  await shoot(page, "board-refused");
  await page.mouse.up();
  await told(page, "C was not moved");
  assert.equal(await hold(page, "A", card(page, 4)), "✕ No room: that would make 16 pallets, and bin 4 holds 14.");
  await page.keyboard.press("Escape");
  await page.mouse.up();
  assert.deepEqual(await pool.state(), before);

  assert.equal(await hold(page, "A", card(page, 2)), "✓ Saves 410");
  await page.mouse.up();
  await row(page, "A").getByText("moved").waitFor();
  assert.deepEqual([await binsOf(pool, "A"), (await pool.state()).cost], [[2], before.cost - 410]);
  assert.deepEqual(await page.locator("#tasks li", { hasText: "A.4" }).allTextContents(), ["Take A.1, A.2, A.3, A.4 out of bin 1", "Put A.1, A.2, A.3, A.4 into bin 2"]);

  await row(page, "D").locator(".toggle").click();
  assert.equal(await hold(page, "D.2", page.getByText("New artic")), "✓ Adds 675");
  await page.mouse.up();
  await told(page, "Move D.2 to a new artic: done");
  assert.deepEqual((await pool.state()).packing.map(({ bin, type, load }) => [bin, type, load]).slice(-2), [[4, "rigid", 11], [5, "artic", 1]]);

  await press(page, "Drain bin 5");
  await press(dialog(page), "Show the outcome");
  await dialog(page).getByText("Saves").waitFor();
  await press(dialog(page), "Drain");
  await card(page, 5).waitFor({ state: "detached" });
  assert.ok(!(await binsOf(pool, "D")).includes(5));

  await press(page, "Release…");
  assert.equal(await dialog(page).getByLabel("Bins leave at").inputValue(), "2026-03-02T18:00");
  await press(dialog(page), "Show the outcome");
  await dialog(page).getByText("Leaving: 1 bin").waitFor();
  await shoot(page, "board-release");
  const promised = await dialog(page).locator("ul li").textContent();
  await press(dialog(page), "Release");
  await told(page, "Release: done");
  const [left, ...others] = (await pool.state()).packing.filter(({ sealed }) => sealed);
  assert.deepEqual([others, await binsOf(pool, "B")], [[], [left.bin]]);
  assert.ok(promised.startsWith(`Bin ${left.bin} ${left.type}: ${left.load} of`), promised);
  await page.getByRole("link", { name: "Open the loading list" }).click();
  assert.match(await page.locator(".list").textContent(), new RegExp(`^Bin ${left.bin} ${left.type}.*Leaves at Mon 2 Mar 2026 18:00`));
  await page.evaluate(() => void (window.print = () => (window.printed = true)));
  await press(page, "Print");
  assert.equal(await page.evaluate(() => window.printed), true);
  await go(page, "Board");

  await press(page, `Dispatch bin ${left.bin}`);
  await dialog(page).getByText("goes on the bill").waitFor();
  await press(dialog(page), "Dispatch");
  await card(page, left.bin).waitFor({ state: "detached" });
  assert.deepEqual(await binsOf(pool, "B"), []);
  // That number is gone for good, and a newly opened board cannot know it.
  await pool.send([{ op: "transaction", commands: [{ op: "move", id: "C.1", bin: 8, type: "rigid" }, { op: "dispatch", bin: 8 }] }]);
  await pool.shownBy(page);
  await press(page, "All done");
  await page.getByText("Nothing to move.").waitFor();
  await page.reload();
  await page.getByText("Nothing to move.").waitFor();
  assert.match(await hold(page, "E", page.getByText("New rigid")), /^✓ Adds/);
});

test("the keyboard moves, pins, changes, seals and cancels", async (t) => {
  const [pool, page] = await dock(t);
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
  const choose = async (start) => {
    for (let tabs = 0; !(await focused()).startsWith(start) || (await focused()).length > 80; tabs++) {
      assert.ok(tabs < 60, `no control "${start}"`);
      await keys("Tab");
    }
    await keys("Enter");
  };
  await keys("/", "e", "l", "y");
  assert.deepEqual(await page.locator(".card h3").allTextContents(), ["Bin 1 rigid"]);
  await choose("Afound");
  await dialog(page).getByText("places can take it").waitFor({ state: "attached" });
  await keys("ArrowDown");
  assert.equal(await dialog(page).getByLabel("Move to").inputValue(), "Bin 2 rigid, Mon 2 Mar 18:00: saves 410");
  await choose("Move");
  await card(page, 2).waitFor();
  assert.deepEqual(await binsOf(pool, "A"), [2]);

  await choose("Amoved");
  await choose("Unpin");
  await row(page, "A").getByText("pinned").waitFor({ state: "detached" });
  await keys("Enter");
  await choose("Pin");
  await row(page, "A").getByText("pinned").waitFor();
  assert.match(await focused(), /^Achangedpinned/);
  await keys("Enter");
  await choose("Change…");
  await keys("Tab", "Tab", "4", "0", "0", "Tab", "D", "e", "a", "l", "Enter");
  await dialog(page).getByText("No change in cost.").waitFor();
  await keys("Enter");
  await told(page, "Change A: done");
  const { sizes, labels, pinned, due } = (await pool.items())["A.3"];
  assert.deepEqual([sizes, labels, pinned, due], [[1, 400], { order: "A", stop: "Deal", goods: "food" }, true, TUESDAY]);

  await page.fill("#filter", "");
  await choose("Seal bin 3");
  await card(page, 3).getByText("sealed").waitFor();
  assert.equal(await focused(), "Unseal bin 3");
  await choose("D12");
  await choose("Cancel order");
  await dialog(page).getByText("Saves 445.").waitFor();
  await keys("Enter");
  await told(page, "Cancel D: done");
  assert.deepEqual((await pool.state()).packing.map(({ bin, sealed }) => [bin, sealed]), [[2, undefined], [3, true]]);
});

test("a finger drags by the grip", async (t) => {
  const [pool, page] = await dock(t, { hasTouch: true, viewport: { width: 820, height: 1180 } });
  const input = await page.context().newCDPSession(page);
  const touch = async (type, locator) => {
    const box = await locator?.boundingBox();
    await input.send("Input.dispatchTouchEvent", { type, touchPoints: box ? [{ x: box.x + box.width / 2, y: box.y + box.height / 2 }] : [] });
  };
  await touch("touchStart", row(page, "A").locator(".grip"));
  await touch("touchMove", card(page, 2));
  await page.getByText("✓ Saves 410").waitFor();
  await touch("touchEnd");
  await told(page, "done");
  assert.deepEqual(await binsOf(pool, "A"), [2]);
});

test("a confirmation is stale once another window has changed the plan", async (t) => {
  const [pool, page] = await dock(t);
  const other = await pool.board(t);
  await press(page, "Rebalance…");
  await press(dialog(page), "Show the outcome");
  const first = await dialog(page).locator(".verdict").textContent();
  await press(other, "Seal bin 1");
  await told(other, "Seal bin 1: done");
  const { seq } = await pool.state();

  await press(dialog(page), "Rebalance");
  await dialog(page).getByText("Someone else has changed the plan").waitFor();
  const second = await dialog(page).locator(".verdict").textContent();
  assert.notEqual(second, first);
  assert.equal((await pool.state()).seq, seq);
  await press(dialog(page), "Rebalance");
  await told(page, "Rebalance: done");
  const after = await pool.shownBy(other);
  assert.equal(after.seq, seq + 1);
  assert.ok(second.endsWith(`costs ${after.cost.toLocaleString("en")}.`), second);
});

test("a change gets through although a step comes before every request", async (t) => {
  const [pool, page] = await dock(t);
  await page.route("**/commands", async (route) => {
    await pool.send({ op: "pin", id: "C.1" });
    await route.continue();
  });
  await hold(page, "A", card(page, 2));
  await page.mouse.up();
  await told(page, "Move A to bin 2: done");
  assert.deepEqual(await binsOf(pool, "A"), [2]);

  await press(page, "Release…");
  await press(dialog(page), "Show the outcome");
  await press(dialog(page), "Release");
  await press(dialog(page), "Release even if the plan changes again");
  await told(page, "Release: done");
  assert.equal((await pool.state()).released_until, MONDAY);
});

test("a lost answer and a restart of the server do nothing twice", async (t) => {
  const [pool, page] = await dock(t);
  const { seq } = await pool.state();
  await press(page, "Drain bin 1");
  await press(dialog(page), "Show the outcome");
  await dialog(page).locator(".verdict").waitFor();
  // The server carries the command out, and dies before the board has the answer.
  await page.route("**/commands", async (route) => {
    await route.fetch();
    await pool.server.kill();
    await route.abort();
  }, { times: 1 });
  await press(dialog(page), "Drain");
  await page.getByText("it will not be done twice").waitFor();
  await page.getByText("Out of touch").waitFor();
  await pool.server.run();
  await told(page, "Drain bin 1: done");
  assert.equal((await pool.state()).seq, seq + 1);

  await page.getByText("Live", { exact: true }).waitFor();
  await pool.send({ op: "depart", id: "D.1" });
  await pool.shownBy(page);
  assert.equal(await card(page, 1).count(), 0);
  assert.equal(await row(page, "D").locator(".toggle").textContent(), "11 ▾");
});

test("markup in ids, labels and types stays text", async (t) => {
  const server = await Server.start(t);
  const settings = { dimensions: [HOSTILE], bin_types: [{ name: HOSTILE, capacity: 10 }], rules: [{ label: HOSTILE, max_values: 1 }] };
  const labels = (value) => Object.fromEntries([[HOSTILE, value], ["__proto__", "x"]]);
  const arrivals = [[HOSTILE, HOSTILE], ["b", "b"]].map(([id, value]) => ({ op: "arrive", id, size: 4, labels: labels(value) }));
  const pool = await server.pool("a", settings, arrivals);
  const page = await pool.board(t);
  assert.equal(await card(page, 1).locator(".title bdi").textContent(), HOSTILE);
  assert.ok((await hold(page, HOSTILE, card(page, 2))).endsWith(`a bin takes only one ${HOSTILE}.`));
  await page.mouse.up();
  await row(page, "b").locator(".opener").click();
  await press(dialog(page), "Change…");
  await dialog(page).getByLabel(HOSTILE, { exact: true }).fill(`${HOSTILE}!`);
  await press(dialog(page), "Quote");
  await press(dialog(page), "Change");
  await told(page, "Change b: done");
  assert.deepEqual((await pool.items()).b.labels, labels(`${HOSTILE}!`));
  await pool.send({ op: "dispatch", bin: 1, meta: { by: HOSTILE, note: HOSTILE } });
  const records = JSON.stringify([{ op: "arrive", id: `${HOSTILE}2`, size: 1 }]);
  await page.setInputFiles("#file", { name: `${HOSTILE}.json`, mimeType: "text/plain", buffer: Buffer.from(records) });
  for (const [view, part] of [[undefined, "dialog .preview"], ["Floor", ".list"], ["History", "#steps"], ["Settings", "#sections"]]) {
    if (view) await go(page, view);
    await page.locator(part, { hasText: HOSTILE }).waitFor();
    assert.deepEqual(await page.evaluate(() => [document.images.length, window.pwned]), [0, undefined]);
    await page.keyboard.press("Escape");
  }
});

test("a newcomer opens the example, and makes a pool from the form", async (t) => {
  const server = await Server.start(t);
  const { origin } = server;
  const page = await open(t, `${origin}/`, { origin, expected: /net::ERR_/, viewport: { width: 1366, height: 768 } });
  await page.getByText("There are no pools yet").waitFor();
  await press(page, "Open an example dock");
  await page.locator(".card").first().waitFor();
  const example = await new Pool(server, "example-dock").shownBy(page);
  assert.ok(example.bins >= 3 && example.packing.every(({ sealed }) => !sealed));
  assert.equal(await page.locator(".card").count(), example.bins);
  await shoot(page, "board");

  await page.getByRole("link", { name: "Pools" }).click();
  await press(page, "Make a pool…");
  const form = { Name: "north", "Sizes are in": "pallets, kg", Type: "artic", Holds: "26 x 24000", Cost: "640", "How many": "3", Label: "goods", "Never together": "food, acid" };
  await enter(dialog(page), form);
  await shoot(page, "board-start");
  await press(dialog(page), "Make it");
  await page.getByText("No bins yet").waitFor();
  const { dimensions, bin_types, rules } = (await new Pool(server, "north").state()).settings;
  assert.deepEqual([dimensions, bin_types], [["pallets", "kg"], [{ name: "artic", capacity: [26, 24000], cost: 640, stock: 3 }]]);
  assert.deepEqual(rules, [{ label: "goods", apart: [["food", "acid"]] }, { label: "order", together: true }]);
});

test("through a week with changes by hand, the board is what a new one shows", async (t) => {
  const text = readFileSync(new URL("../../fixtures/dock-week.jsonl", import.meta.url), "utf8");
  const [{ settings }, ...week] = text.trim().split("\n").map((line) => JSON.parse(line));
  const pool = await (await Server.start(t)).pool("week", settings);
  const [page, fresh] = [await pool.board(t), await pool.board(t)];
  const shown = (own) => own.locator("#figures, .card, #late-items, #waiting-items").allTextContents();
  let [random, seen] = [7, ""];
  const pick = (list) => list[(random = (random * 48271) % 2147483647) % list.length];
  const compare = async (answers) => {
    await fresh.reload();
    const state = await pool.shownBy(fresh);
    await pool.shownBy(page);
    assert.deepEqual(await shown(page), await shown(fresh), JSON.stringify(answers));
    const costs = await page.locator(".card header .size").allTextContents();
    const parts = [...costs.map((cost) => Number(cost.replace(/\D/g, ""))), ...(state.waiting ?? []).map(({ penalty }) => penalty)];
    assert.equal(parts.reduce((sum, part) => sum + part, 0), state.cost);
    seen += (await shown(page)).join();
  };
  for (const [at, command] of week.entries()) {
    const outcome = await pool.send(command);
    const { released = [], moves } = outcome;
    if (moves.length > 0) await compare(outcome);
    const { packing, waiting = [] } = await pool.state();
    const [{ id } = {}, { bin } = {}] = [pick([...packing.flatMap(({ items }) => items), ...waiting]), pick(packing)];
    const byHand = [
      { op: "move", id, bin, pin: true },
      { op: "move", id, bin: 100 + 10 * at, type: "rigid" },
      { op: "update", id, due: "2026-03-02T12:00:00Z", ready: null, penalty: 5 },
      { op: "resize", id, size: [3, 900] },
      { op: "note", id, name: "loaded in", text: String(bin) },
      { op: "rewind", to: "2026-03-02T20:00:00Z" },
      ...["depart", "pin"].map((op) => ({ op, id })),
      ...["seal", "unseal", "drain"].map((op) => ({ op, bin })),
    ];
    const answers = await pool.send([...released.map((bin) => ({ op: "dispatch", bin })), pick(byHand), { op: "transaction", commands: [pick(byHand), pick(byHand)] }]);
    if (at % 3 === 0 || released.length > 0) await compare(answers);
  }
  for (const sign of [/Late: [1-9]/, /Waiting: [1-9]/, /pinned/, /sealed/, /from bin \d/]) assert.match(seen, sign);
});
