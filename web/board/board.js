// A pool's board: its bins as cards. It redraws what the steps touch.

import { addressOf } from "./api.js";
import { time } from "./clock.js";
import { byId, fill, h, keepingFocus, quiet } from "./dom.js";
import { listenForDrags } from "./drag.js";
import { downloadPlan } from "./floor.js";
import { Grid } from "./grid.js";
import { addOrder } from "./orders.js";
import { rows } from "./rows.js";
import { Search } from "./search.js";
import { Tasks } from "./tasks.js";
import { offerUndo } from "./undo.js";
import { listenForFiles } from "./upload.js";
import { rebalance, release } from "./waves.js";
import { DOCK, commandsOf } from "./wire.js";
import { number, place } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Item } from "./mirror.js" */
/** @import { Step } from "./wire.js" */

/** The lists of waiting and late items show no more than this many. A search finds the others. */
const LISTED = 300;
/** It reads back this many steps, to learn which numbers of bins have been used. */
const RECENT = 200;

export class Board {
  /** @param {Link} link */
  constructor(link) {
    this.link = link;
    this.tasks = new Tasks(link, byId("tasks"));
    this.grid = new Grid(this);
    this.search = new Search("");
    /** @type {Map<string, string>} What the last step did to each item. */
    this.marks = new Map();
    /** @type {Set<string>} The orders and lists that show all their rows. */
    this.unfolded = new Set();
    this.isHeld = false;
    this.isScheduled = false;
    this.listen();
    byId("board").hidden = false;
  }

  get mirror() {
    return this.link.mirror;
  }

  listen() {
    const { link } = this;
    const [filter, past] = [/** @type {HTMLInputElement} */ (byId("filter")), /** @type {HTMLAnchorElement} */ (byId("in-history"))];
    filter.oninput = () => {
      [this.search, this.grid.first] = [new Search(filter.value), 0];
      [past.hidden, past.href] = [this.search.isEmpty, `${addressOf(link.pool, "history")}#${encodeURIComponent(filter.value.trim())}`];
      this.drawAll();
    };
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || (event.target instanceof Element && event.target.closest("input, dialog"))) return;
      event.preventDefault();
      filter.focus();
    });
    byId("add").onclick = () => addOrder(link);
    byId("release").onclick = () => release(link);
    byId("rebalance").onclick = () => rebalance(link);
    byId("download").onclick = () => downloadPlan(link);
    listenForDrags(this);
    listenForFiles(link);
    offerUndo(link);
  }

  start() {
    const first = Math.min(this.tasks.start(), this.mirror.seq - RECENT + 1);
    this.marks.clear();
    this.drawAll();
    return first;
  }

  /** @param {Step[]} steps */
  take(steps) {
    steps.forEach((step) => this.tasks.add(step));
    this.mark(steps.filter((step) => commandsOf(step).some(({ op }) => op !== "note")).at(-1));
    this.schedule();
  }

  /** @param {Step} [step] */
  mark(step) {
    if (!step) return;
    const earlier = [...this.marks.keys()];
    this.marks.clear();
    for (const effect of step.effects) {
      if (effect.kind === "item_added") this.marks.set(effect.item.id, "new");
      if (effect.kind === "item_moved") this.marks.set(effect.id, effect.cause === "by_hand" ? "moved" : `from ${place(effect.from)}`);
      if (effect.kind === "item_changed" && !this.marks.has(effect.item.id)) this.marks.set(effect.item.id, "changed");
    }
    for (const id of [...earlier, ...this.marks.keys()]) {
      const item = this.mirror.items.get(id);
      if (item) this.mirror.touch(item);
    }
  }

  /** @param {string} key It starts with the name of its list, which for a bin is its number. */
  unfold(key) {
    if (!this.unfolded.delete(key)) this.unfolded.add(key);
    this.mirror.touched.add(parseInt(key) || DOCK);
    this.draw();
  }

  /** @param {boolean} isHeld While it is, steps are followed but not drawn. */
  hold(isHeld) {
    this.isHeld = isHeld;
    this.schedule();
  }

  schedule() {
    if (this.isScheduled) return;
    this.isScheduled = true;
    requestAnimationFrame(() => {
      this.isScheduled = false;
      if (!this.isHeld) this.draw();
    });
  }

  drawAll() {
    this.mirror.touched = new Set([DOCK]);
    keepingFocus(() => this.grid.reset());
    this.draw();
  }

  draw() {
    const { mirror } = this;
    keepingFocus(() => {
      if (mirror.touched.delete(DOCK)) {
        this.drawList("waiting", mirror.waiting);
        this.drawList("late", mirror.late);
      }
      this.grid.update(mirror.touched);
      this.tasks.draw();
    });
    mirror.touched.clear();
    fill(byId("figures"), ...this.figures().map(([value, about]) => h("li", {}, h("b", {}, value), about)));
    byId("release").hidden = !mirror.hasTimes;
    byId("board").dataset.seq = String(mirror.seq);
  }

  /** @type {(list: string, all: Set<Item>) => void} */
  drawList(list, all) {
    const items = [];
    for (const item of all) if (this.search.finds(item) && items.push(item) === LISTED) break;
    const section = byId(`${list}-items`);
    const title = h("h2", {}, `${list === "late" ? "Late" : "Waiting"}: ${number(all.size)}`);
    const rest = items.length < all.size && quiet(`${number(items.length)} of them are listed.`);
    fill(section, title, rows(this, list, items), rest);
    section.hidden = all.size === 0;
  }

  /** @returns {string[][]} Each with what it is. */
  figures() {
    const { latest, items, releasedUntil } = this.mirror;
    const [value, bound] = [latest.cost ?? latest.bins, latest.cost_bound ?? latest.lower_bound];
    return [
      ...(latest.cost === undefined ? [] : [[number(latest.cost), "planned cost"]]),
      [number(latest.bins), "bins"],
      [number(items.size), "items"],
      [number(Number((value - bound).toFixed(6))), value > bound ? `gap: no plan is below ${number(bound)}` : "gap: proven optimal"],
      ...(releasedUntil === undefined ? [] : [[time(releasedUntil), "released until"]]),
    ];
  }
}
