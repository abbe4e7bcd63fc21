// The board's copy of a pool. It follows each step's effects, in a time that depends only on what the step touches.

import { DOCK, moment } from "./wire.js";

/** @import { BinType, Effect, Figures, Rule, State, StateItem, Step, Time } from "./wire.js" */

/**
 * @typedef {Omit<StateItem, "size" | "labels"> & {sizes: number[], labels: Map<string, string>, pinned: boolean, order?: string}} Item
 * @typedef {{number: number, type: BinType, sealed: boolean, released?: Time, items: Set<Item>}} Bin
 * @typedef {Item & {type?: string}} Copy An item as it was, with the type of its bin.
 * @typedef {object} Trace What a step changed.
 * @property {Step} step
 * @property {Map<string, (Copy | undefined)[]>} items Each before and after it.
 * @property {Map<string, number | undefined>} stock That of the types before it.
 * @property {Time} [releasedUntil] Before it.
 */

/** The figures of this many steps are kept, to set a quote beside the step that it follows. */
const KEPT_FIGURES = 4_096;
/** A page takes the trace of its own step as soon as it has the answer, so few are kept. */
const KEPT_TRACES = 64;

/** @type {(rule: Rule, text: string) => string} The form in which a rule compares names and values. */
export const normal = ({ exact }, text) => (exact ? text : text.trim().toUpperCase().toLowerCase());

/** @type {(rule: Rule, labels: Iterable<[string, string]>) => string | undefined} */
export function valueUnder(rule, labels) {
  const label = normal(rule, rule.label);
  for (const [name, value] of labels) if (normal(rule, name) === label) return value;
}

export class Mirror {
  /** @param {State} state */
  constructor(state) {
    this.settings = state.settings;
    this.seq = state.seq;
    /** @type {Map<number, Figures>} */
    this.figures = new Map([[state.seq, figuresOf(state)]]);
    /** @type {Map<number, Trace>} */
    this.traces = new Map();
    this.releasedUntil = state.released_until;
    /** A pool without types has one, with no name. */
    this.types = new Map(
      (state.stock?.map(({ type }) => type) ?? [{ name: "", capacity: state.settings.capacity ?? 0 }]).map(
        (type) => [type.name, type],
      ),
    );
    this.dimensions = [[...this.types.values()][0].capacity].flat().map((_, at) => state.settings.dimensions?.[at] ?? "");
    /** @type {Map<string, Item>} */
    this.items = new Map();
    /** @type {Map<number, Bin>} */
    this.bins = new Map();
    /** @type {Map<string, Set<Item>>} By the normal form of their names. */
    this.orders = new Map();
    /** @type {Map<string | undefined, Map<string, string>>} Those on each item, and on the pool, by name. */
    this.notes = new Map();
    /** @type {Set<Item>} */
    this.waiting = new Set();
    /** @type {Set<Item>} */
    this.late = new Set();
    /** The bins that have changed since the board last took them, and `DOCK` for the waiting and the late. */
    this.touched = new Set([DOCK]);
    this.highestBin = 0;
    /** Whether the pool's times are bare numbers, and not timestamps. */
    this.countsTime = false;
    this.hasTimes = false;
    [state.released_until, ...[...this.types.values()].map(({ leaves }) => leaves)].forEach((time) => this.note(time));

    for (const { bin, type, sealed = false, released, items } of state.packing) {
      Object.assign(this.open(bin, type), { sealed, released });
      items.forEach((item) => this.load(item));
    }
    state.waiting?.forEach((item) => this.load(item));
    state.notes?.forEach((note) => this.keep(note));
    this.items.forEach((item) => this.judge(item));
  }

  /** @returns {Rule} The one whose label names an item's order. An id never does. */
  get orderRule() {
    return this.settings.rules?.find(({ together }) => together) ?? { label: "order" };
  }

  /** @type {(order: string) => Item[]} */
  members(order) {
    return [...(this.orders.get(normal(this.orderRule, order)) ?? [])];
  }

  /** @type {(name: string, id?: string) => string | undefined} */
  noted(name, id) {
    return this.notes.get(id)?.get(name);
  }

  /** @returns {Figures} */
  get latest() {
    return /** @type {Figures} */ (this.figures.get(this.seq));
  }

  /** @returns {BinType[]} All but the runs that have lapsed. */
  get openTypes() {
    return [...this.types.values()].filter(({ leaves }) => !this.hasPassed(leaves));
  }

  /** @param {?Time} [time] */
  note(time) {
    this.hasTimes ||= time !== undefined && time !== null;
    this.countsTime ||= typeof time === "number";
  }

  /** @param {Time} [time] */
  hasPassed(time) {
    return time !== undefined && this.releasedUntil !== undefined && moment(time) <= moment(this.releasedUntil);
  }

  /** @param {Step} step One that it has already tells it only which numbers of bins have been used. */
  apply(step) {
    for (const { bin } of step.opened ?? []) this.highestBin = Math.max(this.highestBin, bin);
    if (step.seq <= this.seq) return;
    /** @type {Trace} */
    const trace = { step, items: new Map(), stock: new Map(), releasedUntil: this.releasedUntil };
    for (const effect of step.effects) {
      if (effect.kind === "stock_changed") trace.stock.set(effect.type.name, this.types.get(effect.type.name)?.stock);
      const id = "id" in effect ? effect.id : "item" in effect ? effect.item.id : undefined;
      if (id !== undefined) trace.items.set(id, [this.copy(id)]);
    }
    step.effects.forEach((effect) => this.follow(effect));
    trace.items.forEach((copies, id) => copies.push(this.copy(id)));
    this.traces.set(step.seq, trace).delete(step.seq - KEPT_TRACES);
    // An item's lateness can only change with it, with its bin's seal, or when a release leaves it.
    for (const id of trace.items.keys()) this.judge(this.items.get(id));
    for (const effect of step.effects) {
      if (effect.kind === "bin_sealed") this.bins.get(effect.bin)?.items.forEach((item) => this.judge(item));
    }
    step.late?.forEach((id) => this.judge(this.items.get(id)));
    this.seq = step.seq;
    this.figures.set(step.seq, figuresOf(step)).delete(step.seq - KEPT_FIGURES);
  }

  /** @type {(id: string) => Copy | undefined} */
  copy(id) {
    const item = this.items.get(id);
    return item && { ...item, type: this.bins.get(item.bin)?.type.name || undefined };
  }

  /** @param {Effect} effect */
  follow(effect) {
    switch (effect.kind) {
      case "item_added":
      case "item_changed":
        return this.load(effect.item);
      case "item_moved":
        return this.put(this.items.get(effect.id), effect.to ?? DOCK);
      case "item_removed":
        return this.remove(this.items.get(effect.id));
      case "bin_opened":
        return this.open(effect.bin, effect.type);
      case "bin_sealed":
        return this.change(effect.bin, { sealed: effect.sealed, ...(!effect.sealed && { released: undefined }) });
      case "bin_gone":
        this.touched.add(effect.bin);
        return this.bins.delete(effect.bin);
      case "stock_changed":
        return this.restock(effect.type, effect.replaces);
      case "rules_changed":
        this.settings = { ...this.settings, rules: effect.rules };
        this.orders.clear();
        return this.items.forEach((item) => this.joinOrder(item));
      case "released":
        for (const bin of effect.bins) this.change(bin, { released: effect.at });
        return this.note((this.releasedUntil = effect.until));
      case "rewound":
        this.releasedUntil = effect.until;
        this.bins.forEach(({ number, released }) => this.hasPassed(released) || this.change(number, { released: undefined }));
        return this.items.forEach((item) => this.judge(item));
      case "budget_changed":
        return (this.settings = { ...this.settings, migration: effect.migration, max_moves: effect.max_moves, tolerance: effect.tolerance });
      case "note_changed":
        return this.keep(effect.note);
    }
  }

  /** @type {(type: BinType, replaces?: string) => void} */
  restock(type, replaces) {
    const known = this.types.get(type.name);
    if (replaces !== undefined) this.types.delete(replaces);
    if (known && known.cost !== type.cost) this.bins.forEach((bin) => bin.type === known && this.touched.add(bin.number));
    this.types.set(type.name, Object.assign(known ?? {}, { leaves: undefined, labels: undefined, stock: undefined }, type));
    this.note(type.leaves);
  }

  /** @type {(number: number, name?: string) => Bin} */
  open(number, name = "") {
    const type = /** @type {BinType} */ (this.types.get(name));
    const bin = Object.assign(this.bins.get(number) ?? { number, items: new Set() }, { type, sealed: false, released: undefined });
    this.bins.set(number, bin);
    this.touched.add(number);
    this.highestBin = Math.max(this.highestBin, number);
    return bin;
  }

  /** @param {StateItem} given An item that is known stays the same object, since the page holds on to those. */
  load({ id, size, sizes = [size], labels, pinned = false, bin, ...rest }) {
    const known = this.items.get(id);
    if (known) this.leaveOrder(known);
    const cleared = Object.fromEntries(Object.keys(known ?? {}).map((field) => [field, undefined]));
    const given = { id, sizes, labels: new Map(Object.entries(labels ?? {})), pinned, bin: known?.bin ?? bin };
    const item = Object.assign(known ?? {}, cleared, rest, given);
    this.items.set(id, item);
    this.joinOrder(item);
    [item.ready, item.due].forEach((time) => this.note(time));
    if (!known) this.put(item, bin);
  }

  /** @param {Item} item */
  joinOrder(item) {
    item.order = valueUnder(this.orderRule, item.labels);
    this.touch(item);
    if (item.order === undefined) return;
    const key = normal(this.orderRule, item.order);
    this.orders.set(key, (this.orders.get(key) ?? new Set()).add(item));
  }

  /** @param {Item} item */
  leaveOrder(item) {
    const key = normal(this.orderRule, item.order ?? "");
    if (this.orders.get(key)?.delete(item) && this.orders.get(key)?.size === 0) this.orders.delete(key);
  }

  /** @param {{id?: string, name: string, text: string}} note */
  keep({ id, name, text }) {
    const item = id === undefined ? undefined : this.items.get(id);
    if (item) this.touch(item);
    if (text) this.notes.set(id, (this.notes.get(id) ?? new Map()).set(name, text));
    else this.notes.get(id)?.delete(name);
  }

  /** @type {(item: Item | undefined, number: number) => void} */
  put(item, number) {
    if (!item) return;
    this.lift(item);
    item.bin = number;
    (this.bins.get(number)?.items ?? this.waiting).add(item);
    this.touch(item);
  }

  /** @param {Item} item */
  lift(item) {
    (this.bins.get(item.bin)?.items ?? this.waiting).delete(item);
    this.touch(item);
  }

  /** @param {Item} [item] */
  remove(item) {
    if (!item) return;
    this.lift(item);
    this.leaveOrder(item);
    this.late.delete(item);
    this.items.delete(item.id);
    this.notes.delete(item.id);
  }

  /** @type {(number: number, changes: Partial<Bin>) => void} */
  change(number, changes) {
    Object.assign(this.bins.get(number) ?? {}, changes);
    this.touched.add(number);
  }

  /** @param {Item} [item] It is late if a release has passed its due time, and it is in no sealed bin. */
  judge(item) {
    if (!item) return;
    const isLate = this.hasPassed(item.due) && !this.bins.get(item.bin)?.sealed;
    if (isLate === this.late.has(item)) return;
    this.touched.add(DOCK).add(item.bin);
    this.late[isLate ? "add" : "delete"](item);
  }

  /** @param {Item} item */
  touch(item) {
    this.touched.add(item.bin);
    if (this.late.has(item)) this.touched.add(DOCK);
  }
}

/** @type {(figures: Figures) => Figures} */
const figuresOf = ({ bins, lower_bound, cost, cost_bound }) => ({ bins, lower_bound, cost, cost_bound });
