// Shows what the address asks for: the list of pools, a pool's board, or its history.

import { showBoard } from "./board.js";
import { byId, h } from "./dom.js";
import { showHistory } from "./history.js";
import { showStart } from "./start.js";

const query = new URLSearchParams(location.search);
const pool = query.get("pool");
if (pool) {
  const isHistory = query.get("view") === "history";
  const href = `?pool=${encodeURIComponent(pool)}`;
  document.title = byId("board-title").textContent = pool;
  byId("views").append(
    h("a", { href, ariaCurrent: isHistory ? null : "page" }, "Board"),
    h("a", { href: `${href}&view=history`, ariaCurrent: isHistory ? "page" : null }, "History"),
  );
  (isHistory ? showHistory : showBoard)(pool);
} else {
  showStart();
}
