// The moves that are still to be carried out, step by step. A note on the pool says how far they are done.

import { carryOut } from "./changes.js";
import { time } from "./clock.js";
import { arrange, button, fill, h } from "./dom.js";
import { instructions, originsIn } from "./instructions.js";
import { count } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Step } from "./wire.js" */

/** @typedef {{seq: number, about: string, lines: string[], element?: HTMLElement}} Task */

/** The note with the number of the last step whose moves are made. */
export const DONE = "moves done";
/** A page that opens reads back no more steps than this. */
const READ_BACK = 20_000;
/** This many are shown, and as many again on request. */
const SHOWN = 4;

export class Tasks {
  /**
   * @param {Link} link
   * @param {HTMLElement} parent
   */
  constructor(link, parent) {
    this.link = link;
    /** @type {Task[]} */
    this.all = [];
    this.shown = SHOWN;
    /** @type {number | undefined} The first step that it has seen. */
    this.first = undefined;
    this.isSending = false;
    this.list = h("div", {});
    this.rest = h("span", { className: "quiet" });
    this.more = button("Show more", () => ((this.shown *= 2), this.draw()));
    this.allDone = this.tick("All done", () => this.all[this.all.length - 1].seq);
    fill(parent, this.list, h("p", {}, this.rest, " ", this.more, " ", this.allDone));
  }

  get done() {
    return Number(this.link.mirror.noted(DONE)) || 0;
  }

  /** @returns {number} The first step that it needs. */
  start() {
    [this.all, this.first] = [[], undefined];
    return Math.max(this.done, this.link.mirror.seq - READ_BACK) + 1;
  }

  /** @param {Step} step Arrivals alone are no task, since the loading list has them. */
  add(step) {
    this.first ??= step.seq;
    const origins = originsIn(step);
    if (step.moves.length + origins.cancelled.size + origins.others.size === 0) return;
    const added = new Set(step.effects.flatMap((own) => (own.kind === "item_added" ? [own.item.id] : [])));
    const { at, by } = step.command.meta ?? {};
    const about = [at !== undefined && time(at), by].filter(Boolean).join(", ");
    this.all.push({ seq: step.seq, about, lines: instructions(step, origins, (id) => added.has(id)) });
  }

  /** @type {(text: string, seq: () => number, properties?: Partial<HTMLButtonElement>) => HTMLButtonElement} */
  tick(text, seq, properties) {
    // The next step's button takes this one's place, where the second half of a double click would hit it.
    const onclick = (/** @type {MouseEvent} */ { detail }) => detail < 2 && !this.isSending && this.finish(seq());
    return h("button", { type: "button", onclick, ...properties }, text);
  }

  /** @param {number} seq Moves are made in order, so the steps before it are done too. */
  async finish(seq) {
    this.isSending = true;
    await carryOut(this.link, { title: `The moves up to step ${seq}`, commands: () => (seq > this.done ? [{ op: "note", name: DONE, text: String(seq) }] : []) });
    this.isSending = false;
    this.draw();
    this.list.querySelector("button")?.focus({ preventScroll: true });
  }

  draw() {
    const { done } = this;
    if (this.all[0]?.seq <= done) this.all = this.all.filter(({ seq }) => seq > done);
    arrange(this.list, this.all.slice(0, this.shown).map((task) => (task.element ??= this.element(task))));
    const more = this.all.length - this.shown;
    const unread = (this.first ?? 0) > done + 1 ? ` The steps before ${this.first} are not listed.` : "";
    const rest = (more > 0 ? `And ${count(more, "later step")}.` : this.all.length ? "" : "Nothing to move.") + unread;
    if (this.rest.textContent !== rest) this.rest.textContent = rest;
    [this.more.hidden, this.allDone.hidden] = [more <= 0, this.all.length < 2];
  }

  /** @param {Task} task */
  element({ seq, about, lines }) {
    const done = this.tick("Done", () => seq, { name: `done ${seq}`, ariaLabel: `Step ${seq} is done` });
    const heading = h("h3", {}, `Step ${seq} `, h("span", { className: "quiet" }, about));
    return h("section", { className: "task" }, h("header", {}, heading, done), h("ol", { tabIndex: 0 }, ...lines.map((line) => h("li", {}, line))));
  }
}
