// Shows what the address asks for: the list of pools, or one view of a pool.

import { addressOf, signOut } from "./api.js";
import { Board } from "./board.js";
import { byId, h } from "./dom.js";
import { Floor } from "./floor.js";
import { History } from "./history.js";
import { connect } from "./link.js";
import { showReplay } from "./replay.js";
import { SettingsView } from "./settings.js";
import { showStart } from "./start.js";

/** @type {{view?: string, title: string, show: (pool: string) => void}[]} */
const VIEWS = [
  { title: "Board", show: (pool) => connect(pool, (link) => new Board(link)) },
  { view: "floor", title: "Floor", show: (pool) => connect(pool, (link) => new Floor(link)) },
  { view: "history", title: "History", show: (pool) => connect(pool, (link) => new History(link)) },
  { view: "replay", title: "Replay", show: showReplay },
  { view: "settings", title: "Settings", show: (pool) => connect(pool, (link) => new SettingsView(link)) },
];

const who = /** @type {HTMLInputElement} */ (byId("who"));
who.value = localStorage.getItem("name") ?? "";
who.oninput = () => localStorage.setItem("name", who.value.trim());
byId("sign-out").onclick = () => signOut(false);

const query = new URLSearchParams(location.search);
const pool = query.get("pool");
if (pool) {
  const chosen = VIEWS.find(({ view }) => view === query.get("view")) ?? VIEWS[0];
  document.title = `${pool} · ${chosen.title}`;
  document.querySelectorAll(".pool-name").forEach((heading) => (heading.textContent = pool));
  byId("views").append(...VIEWS.map((own) => h("a", { href: addressOf(pool, own.view), ariaCurrent: own === chosen ? "page" : null }, own.title)));
  chosen.show(pool);
} else {
  showStart();
}
