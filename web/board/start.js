// The first page: the list of pools, and two ways to make one.

import { addressOf, get, keep, showStatus } from "./api.js";
import { byId, fill, h } from "./dom.js";
import { EXAMPLE, makeExample } from "./example.js";
import { makePool } from "./fleet.js";
import { number, reason } from "./words.js";

export function showStart() {
  byId("make").onclick = () => makePool((pool) => location.assign(addressOf(pool)));
  byId("example").onclick = () =>
    makeExample().then(
      () => location.assign(addressOf(EXAMPLE)),
      (error) => fill(byId("start-alert"), reason(error)),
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
      body.insertRow(index).append(h("td", {}, h("a", { href: addressOf(name) }, name)));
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
