// The board's copy of a pool. It follows each step's effects, in a time that depends only on what the step touches.

import { DOCK, moment } from "./wire.js";

/** @import { BinType, Command, Effect, Figures, State, StateItem, Step, Time } from "./wire.js" */

/**
 * @typedef {Omit<StateItem, "size" | "labels"> & {sizes: number[], labels: Map<string, string>, pinned: boolean}} Item
 * @typedef {{number: number, type: BinType, sealed: boolean, items: Set<Item>}} Bin
 */

/** The figures of this many steps are kept, to set a quote beside the step that it follows. */
const KEPT_FIGURES = 4_096;

/** @type {(item: Item) => string} Its label `order`, or else its id without a number such as `.2` or `#2`. */
export const orderOf = ({ id, labels }) => labels.get("order") ?? id.replace(/(?<=.)[.#]\d+$/s, "");

export class Mirror {
  /** @param {State} state */
  constructor(state) {
    this.settings = state.settings;
    this.seq = state.seq;
    /** @type {Map<number, Figures>} */
    this.figures = new Map([[state.seq, figuresOf(state)]]);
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
    /** @type {Map<string, Set<Item>>} */
    this.orders = new Map();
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

    for (const { bin, type, sealed = false, items } of state.packing) {
      this.open(bin, type).sealed = sealed;
      items.forEach((item) => this.load(item));
    }
    state.waiting?.forEach((item) => this.load(item));
    this.items.forEach((item) => this.judge(item));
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

  /** @type {(commands: Command[]) => Map<string, number>} Where the items are that these name. */
  origins(commands) {
    return new Map(commands.flatMap(({ id = "" }) => this.items.get(id) ?? []).map(({ id, bin }) => [id, bin]));
  }

  /** @param {Step} step */
  apply(step) {
    step.effects.forEach((effect) => this.follow(effect));
    // An item's lateness can only change with it, with its bin's seal, or when a release leaves it.
    for (const effect of step.effects) {
      if ("item" in effect || "id" in effect) this.judge(this.items.get("id" in effect ? effect.id : effect.item.id));
      if (effect.kind === "bin_sealed") this.bins.get(effect.bin)?.items.forEach((item) => this.judge(item));
    }
    step.late?.forEach((id) => this.judge(this.items.get(id)));
    this.seq = step.seq;
    this.figures.set(step.seq, figuresOf(step)).delete(step.seq - KEPT_FIGURES);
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
        return this.seal(effect.bin, effect.sealed);
      case "bin_gone":
        return this.bins.delete(effect.bin);
      case "stock_changed":
        return this.restock(effect.type, effect.replaces);
      case "rules_changed":
        this.settings = { ...this.settings, rules: effect.rules };
        return this.bins.forEach(({ number }) => this.touched.add(number));
      case "released":
        return this.note((this.releasedUntil = effect.until));
    }
  }

  /** @type {(type: BinType, replaces?: string) => void} */
  restock(type, replaces) {
    const known = this.types.get(type.name);
    if (replaces !== undefined) this.types.delete(replaces);
    if (known && known.cost !== type.cost) this.bins.forEach((bin) => bin.type === known && this.touched.add(bin.number));
    this.types.set(type.name, Object.assign(known ?? {}, { leaves: undefined, labels: undefined }, type));
    this.note(type.leaves);
  }

  /** @type {(number: number, name?: string) => Bin} */
  open(number, name = "") {
    const type = /** @type {BinType} */ (this.types.get(name));
    const bin = Object.assign(this.bins.get(number) ?? { number, items: new Set() }, { type, sealed: false });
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
    const given = { id, sizes, labels: new Map(Object.entries(labels ?? {})), pinned, bin: known?.bin ?? DOCK };
    const item = Object.assign(known ?? {}, cleared, rest, given);
    this.items.set(id, item);
    this.orders.set(orderOf(item), (this.orders.get(orderOf(item)) ?? new Set()).add(item));
    [item.ready, item.due].forEach((time) => this.note(time));
    if (known) this.touch(item);
    else this.put(item, bin);
  }

  /** @param {Item} item */
  leaveOrder(item) {
    const order = this.orders.get(orderOf(item));
    if (order?.delete(item) && order.size === 0) this.orders.delete(orderOf(item));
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
  }

  /** @type {(number: number, sealed: boolean) => void} */
  seal(number, sealed) {
    Object.assign(this.bins.get(number) ?? {}, { sealed });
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
