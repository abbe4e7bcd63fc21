// A day at the dock through openapi-typescript's types. `run` checks this file against them.

import assert from "node:assert/strict";
import { test } from "node:test";
import createClient from "openapi-fetch";

/** @typedef {import("./generated/api.js").components["schemas"]} Schemas */
/** @type {import("openapi-fetch").Client<import("./generated/api.js").paths>} */
const client = createClient({ baseUrl: process.env.RESTOW_URL });
const path = { name: "typescript" };
const params = { path };

/**
 * @param {Schemas["Command"]} body
 * @param {string} [key]
 */
async function send(body, key) {
  const header = key ? { "Idempotency-Key": key } : {};
  const { data, error } = await client.POST("/pools/{name}/commands", { params: { path, header }, body });
  assert.ok(data && !Array.isArray(data), error?.error.message);
  return data;
}

/**
 * @param {string} id
 * @param {number} pallets
 * @param {string} goods
 * @param {string} day
 * @returns {Schemas["Command"]}
 */
function order(id, pallets, goods, day) {
  return { op: "arrive", id, size: [pallets, 500.5], labels: { goods }, due: `2026-03-${day}T14:00:00Z` };
}

test("a day at the dock", async () => {
  const made = await client.PUT("/pools/{name}", {
    params,
    body: {
      bin_types: [
        { name: "artic", capacity: [26, 24000], cost: 640 },
        { name: "rigid", capacity: [14, 9000], cost: 410, stock: 3 },
      ],
      rules: [{ label: "goods", values: ["food", "solvent"], apart: [["food", "solvent"]] }],
    },
  });
  assert.deepEqual([made.response.status, made.data?.certificate.kind], [201, "volume"]);

  const commands = [order("A1", 8, "food", "12"), order("A/2", 4, "food", "12")];
  const quote = await send({ op: "quote", commands });
  const accept = () => send({ op: "transaction", commands, if_seq: quote.seq - 1 }, "order-A");
  const accepted = await accept();
  /** @type {(number | null)[] | undefined} */
  const bins = accepted.placed?.map(({ bin }) => bin);
  /** @type {number | undefined} */
  const cost = accepted.cost;
  assert.deepEqual([bins, cost, accepted.placed], [[1, 1], 410, quote.placed]);
  assert.deepEqual(await accept(), accepted);

  const body = [order("B", 2, "food", "13"), order("C", 9, "solvnet", "13"), order("C", 9, "solvent", "13")];
  const { data: answers } = await client.POST("/pools/{name}/commands", { params, body });
  assert.ok(Array.isArray(answers));
  assert.deepEqual(answers.map((own) => ("error" in own ? own.error.code : own.bin)), [1, "breaks_rule", 2]);

  await send({ op: "update", id: "C", ready: "2026-03-13T06:00:00Z", due: null });
  const { moves } = await send({ op: "move", id: "C", bin: 3, type: "rigid", pin: true });
  /** @type {(number | null)[]} */
  const sources = moves.map((move) => move.from);
  assert.deepEqual(sources, [2]);
  const { data: item } = await client.GET("/pools/{name}/items/{id}", { params: { path: { ...path, id: "A/2" } } });
  assert.deepEqual([item?.sizes, item?.labels?.goods], [[4, 500.5], "food"]);

  const { released } = await send({ op: "release", at: "2026-03-12T14:00:00Z" });
  assert.deepEqual(released, [1]);
  const truck = { params: { path: { ...path, bin: 1 } } };
  const { data: bin } = await client.GET("/pools/{name}/bins/{bin}", truck);
  assert.deepEqual([bin?.sealed, bin?.window?.due], [true, "2026-03-12T14:00:00Z"]);
  const plan = await client.GET("/pools/{name}/plan", { params: { path, query: { bins: "1" } }, parseAs: "text" });
  assert.match(plan.data ?? "", /A1/);
  await send({ op: "dispatch", bin: 1 });
  assert.equal((await client.GET("/pools/{name}/bins/{bin}", truck)).error?.error.code, "unknown_bin");

  const { data: state } = await client.GET("/pools/{name}", { params });
  assert.deepEqual([state?.cost, state?.packing[0].items[0].pinned, state?.stock?.[1].type.stock], [410, true, 2]);
  const { data: page } = await client.GET("/pools/{name}/steps", { params: { path, query: { from: 6, limit: 5 } } });
  assert.deepEqual([page?.steps.map((step) => step.command.op), page?.next], [["release", "dispatch"], null]);
  const listed = (await client.GET("/pools")).data?.pools.find(({ name }) => name === path.name);
  assert.equal(listed && "seq" in listed && listed.seq, 7);

  const backup = await client.GET("/pools/{name}/backup", { params, parseAs: "arrayBuffer" });
  assert.ok(backup.data?.byteLength && backup.response.headers.get("Restow-Seq") === "7");
  assert.equal((await client.GET("/readyz")).data?.status, "ready");
  assert.equal((await client.DELETE("/pools/{name}", { params })).response.status, 204);
});

test("the types refuse what the server refuses", async () => {
  await client.PUT("/pools/{name}", { params, body: { capacity: 10 } });
  // @ts-expect-error There is no such op.
  await assert.rejects(send({ op: "cancel", id: "a" }), /unknown op/);
  // @ts-expect-error There is no such field.
  await assert.rejects(send({ op: "arrive", id: "a", weight: 4 }), /weight/);
  // @ts-expect-error That field is another command's.
  await assert.rejects(send({ op: "depart", id: "a", size: 4 }), /size/);
  // @ts-expect-error A size is a number.
  await assert.rejects(send({ op: "arrive", id: "a", size: "4" }), /expected a number/);
});
