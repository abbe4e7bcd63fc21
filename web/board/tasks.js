// The moves that are still to be carried out, step by step. This browser remembers how far they are done.

import { button, byId, fill, h, listed } from "./dom.js";
import { commandsOf } from "./wire.js";
import { count, instructions } from "./words.js";

/** @import { Step } from "./wire.js" */

/** @typedef {Step & {origins: Map<string, number>}} Task */

/** How many steps are kept, and read back when the page opens; how many are shown; and their lines. */
export const KEPT = 200;
const SHOWN = 4;
const LINES = 200;

/** @type {(pool: string, seq: number) => void} */
export const markDone = (pool, seq) => localStorage.setItem(`done ${pool}`, String(seq));

export class Tasks {
  /**
   * @param {string} pool
   * @param {number} seq The last step. A browser that is new to the pool starts with that one.
   * @param {Step[]} recent
   */
  constructor(pool, seq, recent) {
    const stored = Number(localStorage.getItem(`done ${pool}`) ?? Infinity);
    this.pool = pool;
    /** @type {Task[]} */
    this.steps = [];
    this.list = h("div", {});
    this.rest = h("span", { className: "quiet" });
    this.allDone = button("All done", () => this.finish(this.steps[this.steps.length - 1].seq));
    /** @type {Task[]} */
    this.shown = [];
    const done = stored <= seq ? stored : seq - 1;
    /** Whether there were steps before those that it has, which may not be done. */
    this.hasDropped = recent.length > 0 && recent[0].seq > done + 1;
    markDone(pool, done);
    recent.filter((step) => step.seq > done).forEach((step) => this.add(step));
    fill(byId("tasks"), this.list, h("p", {}, this.rest, " ", this.allDone));
  }

  /** @type {(step: Step, origins?: Map<string, number>) => void} */
  add(step, origins = new Map()) {
    if (step.moves.length === 0 && commandsOf(step).every(({ op }) => op !== "move")) return;
    if (this.steps.push({ ...step, origins }) > KEPT) this.hasDropped = Boolean(this.steps.shift());
  }

  /** @param {number} seq Moves are made in order, so the steps before it are done too. */
  finish(seq) {
    markDone(this.pool, seq);
    [this.steps, this.hasDropped] = [this.steps.filter((step) => step.seq > seq), false];
    this.draw();
    (this.list.querySelector("button") ?? byId("filter")).focus({ preventScroll: true });
  }

  draw() {
    const shown = this.steps.slice(0, SHOWN);
    if (shown.length !== this.shown.length || shown[0] !== this.shown[0]) {
      fill(this.list, ...shown.map((step) => this.task(step)));
    }
    this.shown = shown;
    const more = this.steps.length - shown.length;
    const dropped = this.hasDropped ? " Earlier steps are only in the history." : "";
    this.rest.textContent = (more ? `And ${count(more, "later step")}.` : shown.length ? "" : "Nothing to move.") + dropped;
    this.allDone.hidden = this.steps.length < 2;
  }

  /** @param {Task} step */
  task(step) {
    const ops = [...new Set(commandsOf(step).map(({ op }) => op))].join(", ");
    const done = button("Done", () => this.finish(step.seq), { name: `done ${step.seq}`, ariaLabel: `Step ${step.seq} is done` });
    return h(
      "section",
      { className: "task" },
      h("header", {}, h("h3", {}, `Step ${step.seq}: ${ops}`), done),
      h("ol", { tabIndex: 0 }, ...listed(instructions(step, commandsOf(step), step.origins), LINES, (line) => line)),
    );
  }
}
