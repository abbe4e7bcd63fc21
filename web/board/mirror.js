// The board's copy of a pool. It follows each step in a time that depends only on what the step touches.

import { DOCK, commandsOf, moment, placedBy } from "./wire.js";

/** @import { BinType, Command, Figures, Labels, State, StateItem, Step, Time } from "./wire.js" */

/**
 * @typedef {{id: string, sizes: number[], labels: Map<string, string>, ready?: Time, due?: Time,
 *   penalty?: number, pinned: boolean, bin: number}} Item
 * @typedef {{number: number, type: BinType, sealed: boolean, items: Set<Item>}} Bin
 */

/** The figures of this many steps are kept, to set a quote beside the step that it follows. */
const KEPT_FIGURES = 4_096;

/** @type {(labels?: ?Labels) => Map<string, string>} */
const labelMap = (labels) => new Map(Object.entries(labels ?? {}));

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
    /** @type {Set<number>} */
    const changed = new Set();
    const earlier = this.touched;
    this.touched = changed;
    const commands = commandsOf(step);
    commands.forEach((command) => this.carryOut(command));
    for (const { bin, type } of step.opened ?? []) this.open(bin, type);
    for (const { id, to } of step.moves) this.put(this.items.get(id), to ?? DOCK);
    for (const { id, bin } of placedBy(step)) this.put(this.items.get(id), bin ?? DOCK);
    for (const bin of step.released ?? []) this.seal(bin, true);

    for (const number of changed) {
      const bin = this.bins.get(number);
      if (bin?.items.size === 0) this.bins.delete(number);
      bin?.items.forEach((item) => this.judge(item));
    }
    for (const id of [...commands.map(({ id = "" }) => id), ...step.moves.map(({ id }) => id), ...(step.late ?? [])]) {
      this.judge(this.items.get(id));
    }
    changed.forEach((number) => earlier.add(number));
    this.touched = earlier;
    this.seq = step.seq;
    this.figures.set(step.seq, figuresOf(step)).delete(step.seq - KEPT_FIGURES);
  }

  /** @param {Command} command What it does by itself. The outcome says where the items end. */
  carryOut(command) {
    const { op, id = "", bin = DOCK, type } = command;
    const item = this.items.get(id);
    const contents = () => [...(this.bins.get(bin)?.items ?? [])];
    this.note(command.at ?? command.leaves);
    if (op === "arrive") this.load({ id, size: 0, bin: DOCK });
    if (["arrive", "resize", "update"].includes(op)) this.describe(this.items.get(id), command);
    if (op === "move" || (op === "arrive" && bin !== DOCK)) {
      if (bin !== DOCK && !this.bins.get(bin)?.items.size) this.open(bin, type);
      this.put(this.items.get(id), bin);
    }
    if (op === "depart") this.remove(item);
    if (op === "pin" || op === "unpin" || command.pin !== undefined) this.pin(item, command.pin ?? op === "pin");
    if (op === "seal" || op === "unseal" || op === "drain") this.seal(bin, op === "seal");
    if (op === "drain") contents().forEach((own) => this.pin(own, false));
    if (op === "dispatch") contents().forEach((own) => this.remove(own));
    if (op === "stock") this.restock(command);
    if (op === "release") {
      const until = command.until ?? command.at;
      if (!this.hasPassed(until)) this.releasedUntil = until;
    }
  }

  /** @param {Command} command */
  restock({ type: name = "", capacity, cost, leaves }) {
    const known = this.types.get(name);
    if (capacity !== undefined && (!known || this.hasPassed(known.leaves))) {
      this.types.set(name, { name, capacity, cost: cost ?? [capacity].flat()[0], leaves });
    } else if (known && cost !== undefined && cost !== known.cost) {
      known.cost = cost;
      this.bins.forEach(({ number, type }) => type === known && this.touched.add(number));
    }
  }

  /** @type {(number: number, name?: string) => Bin} */
  open(number, name) {
    const known = this.bins.get(number);
    const type = this.types.get(name ?? "") ?? known?.type ?? [...this.types.values()][0];
    const bin = Object.assign(known ?? { number, sealed: false, items: new Set() }, { type });
    this.bins.set(number, bin);
    this.highestBin = Math.max(this.highestBin, number);
    return bin;
  }

  /** @param {StateItem} given */
  load({ id, size, sizes = [size], pinned = false, bin, ...rest }) {
    const item = { id, sizes, labels: labelMap(), pinned, bin: DOCK };
    this.items.set(id, item);
    this.describe(item, { op: "update", ...rest });
    this.put(item, bin);
  }

  /** @type {(item: Item | undefined, command: Command) => void} */
  describe(item, { size, labels, ready, due, penalty }) {
    if (!item) return;
    this.leaveOrder(item);
    if (size !== undefined) item.sizes = [size].flat();
    if (labels !== undefined) item.labels = labelMap(labels);
    if (ready !== undefined) item.ready = ready ?? undefined;
    if (due !== undefined) item.due = due ?? undefined;
    if (penalty !== undefined) item.penalty = penalty ?? undefined;
    [ready, due].forEach((time) => this.note(time));
    this.orders.set(orderOf(item), (this.orders.get(orderOf(item)) ?? new Set()).add(item));
    this.touch(item);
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
    (number === DOCK ? this.waiting : (this.bins.get(number) ?? this.open(number)).items).add(item);
    this.touch(item);
  }

  /** @param {Item} item */
  lift(item) {
    const bin = this.bins.get(item.bin);
    (bin?.items ?? this.waiting).delete(item);
    if (bin?.items.size === 0) bin.sealed = false;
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

  /** @type {(item: Item | undefined, pinned: boolean) => void} */
  pin(item, pinned) {
    if (item) this.touch(Object.assign(item, { pinned }));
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
