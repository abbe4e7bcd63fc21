// The loaders' view: the moves to carry out, and the loading lists. It is also the page to print.

import { download, pathOf } from "./api.js";
import { carryOut } from "./changes.js";
import { fullTime, stamp } from "./clock.js";
import { arrange, byId, fill, keepingFocus } from "./dom.js";
import { STOP_ORDER, loadingList } from "./loading.js";
import { deadline, labelsOf } from "./loads.js";
import { Tasks } from "./tasks.js";
import { moment } from "./wire.js";
import { count, reason } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Bin } from "./mirror.js" */
/** @import { Step } from "./wire.js" */

/** @type {(link: Link, bins?: Bin[]) => Promise<void>} Its times are in the zone of the first departure. */
export async function downloadPlan(link, bins) {
  const first = (bins ?? [...link.mirror.bins.values()]).map(deadline).find((own) => typeof own === "string");
  const query = `format=xlsx&zone=${-new Date(first ?? Date.now()).getTimezoneOffset()}${bins ? `&bins=${bins.map(({ number }) => number)}` : ""}`;
  const sequence = link.mirror.noted(STOP_ORDER);
  const path = `${pathOf(link.pool)}/plan?${query}${sequence ? `&stop_order=${encodeURIComponent(sequence)}` : ""}`;
  await download(path, `${link.pool}-plan.xlsx`).catch((error) => link.complain(reason(error, link.mirror)));
}

export class Floor {
  /** @param {Link} link */
  constructor(link) {
    this.link = link;
    this.tasks = new Tasks(link, byId("floor-tasks"));
    /** @type {Map<number, HTMLElement>} */
    this.lists = new Map();
    this.which = /** @type {HTMLSelectElement} */ (byId("which"));
    this.sequence = /** @type {HTMLSelectElement} */ (byId("sequence"));
    /** The label by which the lists are sorted. */
    this.sortedBy = "";
    this.isScheduled = false;

    const only = Number(location.hash.slice(1));
    if (only) this.which.add(new Option(`bin ${only}`, String(only)));
    this.which.value = only ? String(only) : [...link.mirror.bins.values()].some(({ sealed }) => sealed) ? "sealed" : "all";
    this.which.onchange = () => this.draw();
    this.sequence.onchange = () =>
      carryOut(link, { title: "The order of the stops", commands: () => [{ op: "note", name: STOP_ORDER, text: this.sequence.value }] });
    byId("print").onclick = () => print();
    byId("floor-download").onclick = () => downloadPlan(link, this.which.value === "all" ? undefined : this.bins());
    byId("floor").hidden = false;
  }

  start() {
    const { mirror } = this.link;
    const labels = new Set([...labelsOf(mirror, [...mirror.items.values()]).map(({ label }) => label), mirror.noted(STOP_ORDER) ?? ""]);
    fill(this.sequence, new Option("by name", ""), ...[...labels].filter(Boolean).map((label) => new Option(`highest ${label} first`, label)));
    this.lists.clear();
    const first = this.tasks.start();
    this.draw();
    return first;
  }

  /** @param {Step[]} steps */
  take(steps) {
    steps.forEach((step) => this.tasks.add(step));
    if (!this.isScheduled) requestAnimationFrame(() => this.draw());
    this.isScheduled = true;
  }

  /** @returns {Bin[]} Those that are chosen, in the order in which they leave. */
  bins() {
    const { value } = this.which;
    const chosen = [...this.link.mirror.bins.values()].filter(({ number, sealed }) => ["all", String(number), sealed && "sealed"].includes(value));
    const leaves = new Map(chosen.map((bin) => [bin, moment(deadline(bin) ?? Number.MAX_VALUE)]));
    return chosen.sort((a, b) => Number(leaves.get(a)) - Number(leaves.get(b)) || a.number - b.number);
  }

  draw() {
    const [{ mirror }, bins] = [this.link, this.bins()];
    this.isScheduled = false;
    this.sequence.value = mirror.noted(STOP_ORDER) ?? "";
    if (this.sortedBy !== this.sequence.value) this.lists.clear();
    this.sortedBy = this.sequence.value;
    mirror.touched.forEach((bin) => this.lists.delete(bin));
    mirror.touched.clear();
    this.lists = new Map(bins.map((bin) => [bin.number, this.lists.get(bin.number) ?? loadingList(this.link, bin)]));
    keepingFocus(() => {
      arrange(byId("lists"), [...this.lists.values()]);
      this.tasks.draw();
    });
    const items = bins.reduce((sum, bin) => sum + bin.items.size, 0);
    const asOf = `as of ${fullTime(stamp(new Date()))}, step ${mirror.seq}`;
    byId("floor-summary").textContent = bins.length ? `${count(items, "item")} in ${count(bins.length, "bin")}, ${asOf}` : "There is no such bin now.";
    byId("floor").dataset.seq = String(mirror.seq);
  }
}
