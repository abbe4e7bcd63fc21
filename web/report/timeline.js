"use strict";

/**
 * A step, as the page's data has it.
 * @typedef {[id: string, from: ?number, to: ?number]} Move
 * @typedef {[op: string, id: ?string, size: ?number, bin: ?number, moves: Move[],
 *   bins: number, lowerBound: number, bestFit: number, gapReason: ?string, freight?: any]} Row
 * @typedef {{size: number, sizes: number[], labels?: Record<string, string>, bin: ?number, pinned: boolean}} Placed
 */

/** The steps of a run, and the packing after any one of them. It walks both ways. */
class Timeline {
  /**
   * @param {{capacity: number, kerf?: number, migration?: number}} settings
   * @param {any} [state] The pool's state before the first step, if it was not empty.
   */
  constructor(settings, state) {
    this.settings = settings;
    /** @type {number} The number of the step before the first. */
    this.base = state?.seq ?? 0;
    /** @type {Row[]} */
    this.rows = [];
    /** @type {number} How many steps the packing below includes. */
    this.position = 0;
    /** @type {Map<string, Placed>} */
    this.items = new Map();
    /** @type {Map<number, Set<string>>} */
    this.bins = new Map();
    /** @type {Set<number>} */
    this.sealed = new Set();
    /** @type {{items: [string, Placed | undefined][], sealed: [number, boolean][]}[]} What each step replaced. */
    this.undo = [];
    /** @type {Record<string, number[]>} One value for each position, from 0 on. */
    this.series = {
      bins: [state?.bins ?? 0],
      lowerBound: [state?.lower_bound ?? 0],
      bestFit: [state?.best_fit_bins ?? 0],
      moved: [state?.moved_size ?? 0],
      turnover: [state?.turnover ?? 0],
      budget: [settings.migration],
      cost: [state?.cost ?? 0],
      costBound: [state?.cost_bound ?? 0],
    };
    /** @type {Map<string, {name: string, capacity: number | number[], cost: number}>} */
    this.types = new Map((state?.stock?.map(({ type }) => type) ?? settings.bin_types ?? []).map((type) => [type.name, type]));
    /** @type {number[]} The most that a bin holds in each dimension. */
    this.largest = (settings.bin_types ?? [settings])
      .map(({ capacity }) => [capacity].flat())
      .reduce((most, own) => most.map((size, at) => Math.max(size, own[at])));
    /** @type {Map<number, {position: number, type: any}[]>} The types that each bin's number has had. */
    this.openings = new Map();
    /** @type {Map<string, Map<string, number>>} Each label's values, numbered as they first appear. */
    this.labels = new Map((settings.rules ?? []).map(({ label }) => [label, new Map()]));
    /** @type {Map<string, number>} The sizes as of the last step. */
    this.sizes = new Map();
    for (const { bin, type, sealed, items } of [...(state?.packing ?? []), { bin: null, items: state?.waiting ?? [] }]) {
      this.open(bin, type, 0);
      if (sealed) this.sealed.add(bin);
      for (const { id, size, sizes = [size], labels, pinned = false } of items) {
        this.set(id, { size, sizes, labels, bin, pinned });
        this.learn(labels);
        this.sizes.set(id, size);
      }
    }
  }

  /** @returns {number} */
  get length() {
    return this.rows.length;
  }

  /**
   * @param {Row} row
   * @returns {any[]} Those of a transaction with the moves between them, or else the step's one command.
   */
  static commands([op, id, size, bin, , , , , , freight]) {
    const movesAfter = (at) => (freight.interim ?? []).filter(({ after }) => after === at).map((own) => ({ op: "move", ...own }));
    return freight?.command.commands?.flatMap((own, at) => [own, ...movesAfter(at)]) ?? [{ op, id, bin, ...(size !== null && { size }), ...freight?.command }];
  }

  /** @param {Row} row */
  push(row) {
    const [op, , , , moves, bins, lowerBound, bestFit, , freight] = row;
    const { opened = [] } = freight ?? {};
    const commands = Timeline.commands(row);
    let earned = 0;
    for (const command of commands) {
      const { type: name, capacity, cost = [capacity].flat()[0] } = command;
      if (command.op === "stock") this.types.set(name, { name, ...this.types.get(name), ...(capacity && { capacity }), ...(cost !== undefined && { cost }) });
      this.learn(command.labels ?? {});
      if (command.size !== undefined) this.sizes.set(command.id, [command.size].flat()[0]);
      if (command.size !== undefined || command.op === "depart") earned += this.sizes.get(command.id);
    }
    for (const { bin, type } of opened) this.open(bin, type, this.length + 1);
    const isOutside = op === "move" || commands.some((command) => ["rebalance", "release", "drain"].includes(command.op));
    const lifted = isOutside ? [] : moves.filter(([, from]) => from !== null);
    const spent = lifted.reduce((sum, [moved]) => sum + this.sizes.get(moved), 0);
    const { series } = this;
    series.bins.push(bins);
    series.lowerBound.push(lowerBound);
    series.bestFit.push(bestFit);
    series.moved.push(series.moved.at(-1) + spent);
    series.turnover.push(series.turnover.at(-1) + earned);
    series.budget.push(commands.findLast((command) => "migration" in command)?.migration ?? series.budget.at(-1));
    series.cost.push(freight?.cost ?? 0);
    series.costBound.push(freight?.cost_bound ?? 0);
    this.rows.push(row);
  }

  /**
   * @param {number} bin
   * @param {string | undefined} name Its type's.
   * @param {number} position
   */
  open(bin, name, position) {
    if (name === undefined) return;
    this.openings.set(bin, [...(this.openings.get(bin) ?? []), { position, type: this.types.get(name) }]);
  }

  /** @param {Record<string, string>} [labels] */
  learn(labels = {}) {
    for (const [name, value] of Object.entries(labels)) {
      const values = this.labels.get(name) ?? new Map();
      if (!values.has(value)) this.labels.set(name, values.set(value, values.size));
    }
  }

  /**
   * @param {number} bin
   * @returns {{name?: string, cost?: number, capacities: number[]}} As of the present position.
   */
  typeOf(bin) {
    const type = this.openings.get(bin)?.findLast(({ position }) => position <= this.position)?.type;
    return { ...type, capacities: type ? [type.capacity].flat() : this.largest };
  }

  /** @param {number} position */
  seek(position) {
    while (this.position < position) this.undo.push(this.apply(this.rows[this.position++]));
    while (this.position > position) {
      this.position--;
      const { items, sealed } = this.undo.pop();
      for (const [id, placed] of items.reverse()) this.set(id, placed);
      for (const [bin, was] of sealed.reverse()) this.seal(bin, was);
    }
  }

  /**
   * @param {Row} row
   * @returns {{items: [string, Placed | undefined][], sealed: [number, boolean][]}}
   */
  apply(row) {
    const [, id, , bin, moves, , , , , freight] = row;
    const replaced = { items: [], sealed: [] };
    /** @type {(id: string, change: ?Partial<Placed>) => void} */
    const edit = (id, change) => {
      const before = this.items.get(id);
      replaced.items.push([id, before]);
      this.set(id, change ? { pinned: false, bin: null, ...before, ...change } : undefined);
    };
    /** @type {(bin: number, sealed: boolean) => void} */
    const seal = (bin, sealed) => {
      replaced.sealed.push([bin, this.sealed.has(bin)]);
      this.seal(bin, sealed);
    };
    for (const { op, id, size, bin, labels, pin } of Timeline.commands(row)) {
      const contents = [...(this.bins.get(bin) ?? [])];
      if (size !== undefined) edit(id, { size: [size].flat()[0], sizes: [size].flat() });
      if (labels !== undefined) edit(id, { labels: labels ?? {} });
      if (op === "move" || (op === "arrive" && bin)) edit(id, { bin: bin || null, ...(pin !== undefined && { pinned: pin }) });
      if (op === "depart") edit(id, null);
      if (op === "pin" || op === "unpin") edit(id, { pinned: op === "pin" });
      if (op === "dispatch") for (const leaving of contents) edit(leaving, null);
      if (op === "drain") for (const moving of contents) edit(moving, { pinned: false });
      if (op === "seal" || op === "unseal") seal(bin, op === "seal");
    }
    for (const [moved, , to] of moves) edit(moved, { bin: to });
    for (const placed of freight?.placed ?? []) edit(placed.id, { bin: placed.bin });
    if (this.items.has(id)) edit(id, { bin });
    for (const released of freight?.released ?? []) seal(released, true);
    for (const [, before] of replaced.items) if (this.sealed.has(before?.bin) && !this.bins.has(before.bin)) seal(before.bin, false);
    return replaced;
  }

  /**
   * @param {string} id
   * @param {Placed | undefined} placed
   */
  set(id, placed) {
    const old = this.items.get(id)?.bin;
    if (this.bins.get(old)?.delete(id) && this.bins.get(old).size === 0) this.bins.delete(old);
    if (!placed) return void this.items.delete(id);
    this.items.set(id, placed);
    if (placed.bin !== null) this.bins.set(placed.bin, (this.bins.get(placed.bin) ?? new Set()).add(id));
  }

  /**
   * @param {?number} bin
   * @param {boolean} sealed
   */
  seal(bin, sealed) {
    if (sealed) this.sealed.add(bin);
    else this.sealed.delete(bin);
  }

  /**
   * @param {number} bin
   * @returns {(Placed & {id: string})[]} The largest first.
   */
  contents(bin) {
    const items = [...(this.bins.get(bin) ?? [])].map((id) => ({ id, ...this.items.get(id) }));
    return items.sort((a, b) => b.size - a.size || (a.id < b.id ? -1 : 1));
  }

  /**
   * @param {string} text
   * @returns {string | undefined} The id that is this text, or else the first that contains it.
   */
  find(text) {
    if (this.sizes.has(text)) return text;
    const lower = text.toLowerCase();
    for (const id of this.sizes.keys()) if (id.toLowerCase().includes(lower)) return id;
    return undefined;
  }

  /**
   * @param {string} id
   * @returns {number[]} The positions of the steps that name or move the item.
   */
  history(id) {
    const positions = [];
    this.rows.forEach((row, index) => {
      if (Timeline.commands(row).some((command) => command.id === id) || row[4].some(([moved]) => moved === id)) positions.push(index + 1);
    });
    return positions;
  }
}
