// A pool's board. It keeps a mirror of the pool, and redraws what the steps touch.

import { Refusal, follow, get, keep, pathOf, send, showStatus } from "./api.js";
import { RETRYING } from "./changes.js";
import { byId, fill, h, keepingFocus } from "./dom.js";
import { listenForDrags } from "./drag.js";
import { Grid } from "./grid.js";
import { Mirror } from "./mirror.js";
import { addOrder } from "./orders.js";
import { printBins } from "./print.js";
import { rows } from "./rows.js";
import { Search } from "./search.js";
import { KEPT, Tasks } from "./tasks.js";
import { rebalance, release } from "./waves.js";
import { DOCK, commandsOf, placedBy } from "./wire.js";
import { number, place, reason, time } from "./words.js";

/** @import { Item } from "./mirror.js" */
/** @import { Command, Figures, State, Step } from "./wire.js" */

/** The lists of waiting and late items show no more than this many. A search finds the others. */
const LISTED = 300;
/** How long a quote waits for the stream to bring the step that it follows, in milliseconds. */
const CATCH_UP = 10_000;

/** @param {string} pool It starts from the state each time that the stream has broken. */
export function showBoard(pool) {
  /** @type {Board | undefined} */
  let board;
  const connect = async () => {
    /** @type {State} */
    const state = await get(pathOf(pool));
    const recent = await recentSteps(pool, state.seq);
    const own = board ? board.restart(state, recent) : (board = new Board(pool, state, recent));
    await follow(pool, state.seq + 1, (steps) => own.take(steps));
  };
  keep(connect, () => byId("board").classList.add("stale"));
}

/** @type {(pool: string, seq: number) => Promise<Step[]>} */
async function recentSteps(pool, seq) {
  const path = `${pathOf(pool)}/steps?limit=${KEPT}`;
  const page = await get(`${path}&from=${Math.max(1, seq - KEPT + 1)}`).catch((error) => {
    if (error instanceof Refusal && error.code === "pruned") return get(path);
    throw error;
  });
  return page.steps.filter((/** @type {Step} */ step) => step.seq <= seq);
}

export class Board {
  /**
   * @param {string} pool
   * @param {State} state
   * @param {Step[]} recent
   */
  constructor(pool, state, recent) {
    this.pool = pool;
    this.mirror = new Mirror(state);
    this.tasks = new Tasks(pool, state.seq, recent);
    this.grid = new Grid(this);
    this.search = new Search("");
    /** @type {Map<string, string>} What the last step did to each item. */
    this.marks = new Map();
    /** @type {Set<string>} The orders and lists that show all their rows. */
    this.unfolded = new Set();
    /** @type {Set<() => void>} The quotes that wait for a step. */
    this.listeners = new Set();
    this.isHeld = false;
    this.isScheduled = false;
    this.listen();
    this.start(recent);
  }

  /** The `afptas` policy takes no quotes and no changes by hand. */
  get takesChanges() {
    return this.mirror.settings.policy !== "afptas";
  }

  listen() {
    const filter = /** @type {HTMLInputElement} */ (byId("filter"));
    filter.oninput = () => {
      [this.search, this.grid.first] = [new Search(filter.value), 0];
      this.drawAll();
    };
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || (event.target instanceof Element && event.target.closest("input, dialog"))) return;
      event.preventDefault();
      filter.focus();
    });
    const sealed = () => [...this.mirror.bins.values()].filter((bin) => bin.sealed).map((bin) => bin.number);
    byId("add").onclick = () => addOrder(this);
    byId("release").onclick = () => release(this);
    byId("rebalance").onclick = () => rebalance(this);
    byId("print-all").onclick = () => printBins(this, []);
    byId("print-wave").onclick = () =>
      sealed().length ? printBins(this, sealed()) : this.say("No bin is sealed yet.", true);
    byId("notice").onclick = () => fill(byId("notice"));
    listenForDrags(this);
  }

  /** @type {(state: State, recent: Step[]) => Board} */
  restart(state, recent) {
    [this.mirror, this.tasks] = [new Mirror(state), new Tasks(this.pool, state.seq, recent)];
    this.start(recent);
    return this;
  }

  /** @param {Step[]} recent */
  start(recent) {
    for (const { bin = 0, opened = [] } of recent) {
      this.mirror.highestBin = opened.reduce((most, own) => Math.max(most, own.bin), Math.max(this.mirror.highestBin, bin));
    }
    this.mark(recent.at(-1));
    byId("board").hidden = false;
    byId("board").classList.toggle("watching", !this.takesChanges);
    this.drawAll();
    this.listeners.forEach((listener) => listener());
  }

  /** @param {Step[]} steps */
  take(steps) {
    showStatus("Live");
    byId("board").classList.remove("stale");
    for (const step of steps) {
      this.tasks.add(step, this.mirror.origins(commandsOf(step)));
      this.mirror.apply(step);
    }
    if (steps.length === 0) return;
    this.mark(steps.at(-1));
    this.listeners.forEach((listener) => listener());
    this.schedule();
  }

  /** @param {Step} [step] */
  mark(step) {
    const earlier = [...this.marks.keys()];
    this.marks.clear();
    if (step) {
      const ops = new Map(commandsOf(step).map(({ id, op }) => [id, op]));
      const words = new Map([["arrive", "new"], ["move", "moved"]]);
      for (const { id } of placedBy(step)) this.marks.set(id, words.get(ops.get(id) ?? "") ?? "changed");
      for (const { id, from } of step.moves) if (!this.marks.has(id)) this.marks.set(id, `from ${place(from)}`);
    }
    for (const id of [...earlier, ...this.marks.keys()]) {
      const item = this.mirror.items.get(id);
      if (item) this.mirror.touch(item);
    }
  }

  /** @type {(seq: number) => Promise<Figures>} */
  figuresAt(seq) {
    return new Promise((resolve, reject) => {
      const listener = () => {
        if (this.mirror.seq < seq) return;
        this.listeners.delete(listener);
        resolve(this.mirror.figures.get(seq) ?? this.mirror.latest);
      };
      this.listeners.add(listener);
      setTimeout(() => this.listeners.delete(listener) && reject(new Error("The stream is behind")), CATCH_UP);
      listener();
    });
  }

  /** @type {(command: Command, done: string) => Promise<void>} For a change that needs no quote. */
  async carryOut(command, done) {
    try {
      await send(this.pool, command, () => this.say(RETRYING, true));
      this.say(done);
    } catch (error) {
      this.say(reason(this.mirror, error), true);
    }
  }

  /** @type {(text: string, isTrouble?: boolean) => void} */
  say(text, isTrouble = false) {
    fill(byId("notice"), h("p", { className: isTrouble ? "refused" : "allowed" }, `${isTrouble ? "✕" : "✓"} ${text}`));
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
    const rest = items.length < all.size && h("p", { className: "quiet" }, `${number(items.length)} of them are listed.`);
    fill(section, title, rows(this, list, items), rest);
    section.hidden = all.size === 0;
  }

  /** @returns {string[][]} Each with what it is. */
  figures() {
    const { latest, items, releasedUntil } = this.mirror;
    const [value, bound] = [latest.cost ?? latest.bins, latest.cost_bound ?? latest.lower_bound];
    return [
      ...(latest.cost === undefined ? [] : [[number(latest.cost), "the bill"]]),
      [number(latest.bins), "bins"],
      [number(items.size), "items"],
      [number(Number((value - bound).toFixed(6))), value > bound ? `gap: no plan is below ${number(bound)}` : "gap: proven optimal"],
      ...(releasedUntil === undefined ? [] : [[time(releasedUntil), "released until"]]),
    ];
  }
}
