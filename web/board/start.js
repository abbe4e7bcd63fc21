// The first page: the list of pools, and two ways to make one.

import { Refusal, call, get, keep, pathOf, request, showStatus } from "./api.js";
import { byId, fill, h } from "./dom.js";
import { makePool } from "./fleet.js";
import { markDone } from "./tasks.js";
import { number } from "./words.js";

/** @import { Command, Outcome } from "./wire.js" */

const EXAMPLE = "example-dock";

/** @type {(pool: string) => string} */
const address = (pool) => `?pool=${encodeURIComponent(pool)}`;

export function showStart() {
  byId("make").onclick = () => makePool((pool) => location.assign(address(pool)));
  byId("example").onclick = () =>
    makeExample().then(
      () => location.assign(address(EXAMPLE)),
      (error) => fill(byId("start-alert"), error instanceof Refusal ? error.message : "The server did not answer."),
    );
  keep(listPools);
}

/** Keeps the rows that are there, so that a refresh does not take the keyboard's focus. */
async function listPools() {
  /** @type {{pools: (Record<string, number | undefined> & {name: string, error?: {message: string}})[]}} */
  const { pools } = await get("pools");
  const body = /** @type {HTMLTableElement} */ (byId("pools")).tBodies[0];
  pools.forEach(({ name, error, items, bins, lower_bound, best_fit_bins, cost, seq }, index) => {
    if (body.rows[index]?.cells[0].textContent !== name) {
      body.insertRow(index).append(h("td", {}, h("a", { href: address(name) }, name)));
    }
    const row = body.rows[index];
    while (row.cells.length > 1) row.deleteCell(1);
    const figures = [items, bins, lower_bound, best_fit_bins, cost, seq];
    if (error) row.append(h("td", { colSpan: figures.length }, error.message));
    else row.append(...figures.map((value) => h("td", {}, value !== undefined && number(value))));
  });
  while (body.rows.length > pools.length) body.deleteRow(-1);
  [byId("start").hidden, byId("pools").hidden, byId("no-pools").hidden] = [false, pools.length === 0, pools.length > 0];
  showStatus("");
}

/** Plays the week's fixture up to Tuesday's release. Its retry keys make a second try harmless. */
async function makeExample() {
  const text = await (await request("page/dock-week.jsonl")).text();
  const [{ settings }, ...rest] = text.trim().split("\n").map((line) => JSON.parse(line));
  const commands = /** @type {Command[]} */ (rest);
  const [monday, tuesday] = commands.flatMap(({ op }, at) => (op === "release" ? [at] : []));
  /** @type {(key: string, part: Command[]) => Promise<Outcome[]>} */
  const play = (key, part) => call("POST", `${pathOf(EXAMPLE)}/commands`, part, { "Idempotency-Key": key });
  await call("PUT", pathOf(EXAMPLE), settings);
  const { released = [] } = (await play("monday", commands.slice(0, monday + 1)))[monday];
  /** @type {Command[]} */
  const dispatches = released.map((bin) => ({ op: "dispatch", bin }));
  const outcomes = await play("tuesday", [...dispatches, ...commands.slice(monday + 1, tuesday)]);
  markDone(EXAMPLE, outcomes[outcomes.length - 1].seq - 1);
}
