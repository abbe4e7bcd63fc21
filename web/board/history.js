// What has happened: each step in words, a search that also finds what has left, and the bill.

import { Refusal, get, pathOf } from "./api.js";
import { Bill } from "./bill.js";
import { fullTime } from "./clock.js";
import { byId, fill, h, name, quiet } from "./dom.js";
import { grouped } from "./loads.js";
import { valueUnder } from "./mirror.js";
import { happening, story } from "./story.js";
import { reason } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Schemas, Step } from "./wire.js" */

const PAGE = 100;

/** @type {(seq: number, meta: Schemas["Meta"] | undefined, lines: string[]) => HTMLElement} */
function entry(seq, { at, by, note } = {}, lines) {
  const about = h("div", { className: "quiet" }, at !== undefined && h("div", {}, fullTime(at)), by && name(by), `${by ? ", step" : "Step"} ${seq}`);
  return h("li", {}, about, h("div", {}, ...lines.map((line) => h("p", {}, line)), note && quiet(`“${note}”`)));
}

export class History {
  /** @param {Link} link */
  constructor(link) {
    this.link = link;
    /** @type {Map<string, string | undefined>} The order of each item that this page has met. */
    this.orders = new Map();
    this.orderOf = (/** @type {string} */ id) => this.orders.get(id);
    this.bill = new Bill(link, this.orderOf);
    /** The earliest step on the page. */
    this.first = 0;
    /** How many it keeps there as new ones come. */
    this.kept = PAGE;

    const sought = /** @type {HTMLInputElement} */ (byId("sought"));
    byId("look-up").onsubmit = (event) => (event.preventDefault(), this.find(sought.value.trim()));
    byId("earlier").onclick = () => this.readBack().catch((error) => link.complain(reason(error)));
    sought.value = new URLSearchParams(`text=${location.hash.slice(1)}`).get("text") ?? "";
    this.find(sought.value);
    byId("past").hidden = false;
  }

  start() {
    const { mirror } = this.link;
    mirror.items.forEach(({ id, order }) => this.orders.set(id, order));
    fill(byId("steps"));
    this.first = Infinity;
    this.bill.draw();
    return mirror.seq - PAGE + 1;
  }

  /** @type {(steps: Step[]) => HTMLElement[]} The latest first. */
  entries(steps) {
    for (const effect of steps.flatMap(({ effects }) => effects)) {
      if ("item" in effect) this.orders.set(effect.item.id, valueUnder(this.link.mirror.orderRule, Object.entries(effect.item.labels ?? {})));
    }
    this.first = Math.min(this.first, steps[0]?.seq ?? Infinity);
    return steps.map((step) => entry(step.seq, step.command.meta, story(step, this.orderOf))).reverse();
  }

  /** @param {Step[]} steps */
  take(steps) {
    const list = byId("steps");
    list.prepend(...this.entries(steps));
    for (; list.children.length > this.kept; this.first++) list.lastElementChild?.remove();
    byId("earlier").hidden = !(this.first > 1 && this.first < Infinity);
    if (steps.some(({ shipped, penalties }) => shipped ?? penalties)) this.bill.draw();
    this.link.mirror.touched.clear();
  }

  async readBack() {
    const [first, from] = [this.first, Math.max(1, this.first - PAGE)];
    const path = `${pathOf(this.link.pool)}/steps?limit=${first - from}`;
    /** @type {{steps: Step[]}} */
    const { steps } = await get(`${path}&from=${from}`).catch((error) => {
      if (error instanceof Refusal && error.code === "pruned") return get(path);
      throw error;
    });
    if (first !== this.first) return;
    this.kept = Infinity;
    byId("steps").append(...this.entries(steps.filter(({ seq }) => seq < first)));
    byId("earlier").hidden = this.first === 1 || this.first > from;
  }

  /** @param {string} text An order, an item's id, or a bin as in `bin 7`. */
  async find(text) {
    const bin = /^(?:bin\s*)?(\d{1,15})$/i.exec(text)?.[1];
    const topics = text ? [["group", text], ["item", text], ...(bin ? [["bin", bin]] : [])] : [];
    fill(byId("found"), text && quiet("Looking…"));
    for (const topic of topics) {
      try {
        /** @type {Schemas["History"]} */
        const { events } = await get(`${pathOf(this.link.pool)}/history?${new URLSearchParams([topic])}`);
        const alike = grouped(events, (own) => JSON.stringify({ ...own, id: own.id === undefined }));
        return fill(byId("found"), h("ol", { className: "story" }, ...alike.reverse().map((own) => entry(own[0].seq, own[0].meta, [happening(own)]))));
      } catch (error) {
        if (!(error instanceof Refusal && error.code.startsWith("unknown_"))) return fill(byId("found"), quiet(reason(error)));
      }
    }
    if (text) fill(byId("found"), quiet(`There has been no order, item or bin “${text}”. Give its whole name.`));
  }
}
