"use strict";

/**
 * @typedef {any} Row A step, as the routes give it.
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
    /** @type {Set<string>} Of all items so far. */
    this.ids = new Set();
    for (const { bin, type, sealed, items } of [...(state?.packing ?? []), { items: state?.waiting ?? [] }]) {
      this.open(bin, type, 0);
      if (sealed) this.sealed.add(bin);
      for (const item of items) {
        this.set(item.id, Timeline.placed(item));
        this.learn(item);
      }
    }
  }

  /** @returns {number} */
  get length() {
    return this.rows.length;
  }

  /** @type {(item: any) => Placed} */
  static placed({ size, sizes = [size], labels, bin, pinned = false }) {
    return { size, sizes, labels, bin: bin || null, pinned };
  }

  /** @param {Row} row */
  push(row) {
    const { series } = this;
    let budget = series.budget.at(-1);
    for (const effect of row.effects) {
      if (effect.kind === "stock_changed") this.types.set(effect.type.name, effect.type);
      if (effect.kind === "bin_opened") this.open(effect.bin, effect.type, this.length + 1);
      if (effect.kind === "budget_changed") budget = effect.migration;
      if (effect.item) this.learn(effect.item);
    }
    series.bins.push(row.bins);
    series.lowerBound.push(row.lower_bound);
    series.bestFit.push(row.best_fit_bins);
    series.moved.push(row.moved_size);
    series.turnover.push(row.turnover);
    series.budget.push(budget);
    series.cost.push(row.cost ?? 0);
    series.costBound.push(row.cost_bound ?? 0);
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

  /** @param {{id: string, labels?: Record<string, string>}} item */
  learn({ id, labels = {} }) {
    this.ids.add(id);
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
  apply({ effects }) {
    const replaced = { items: [], sealed: [] };
    for (const { kind, item, id = item?.id, to, bin, sealed } of effects) {
      if (kind.startsWith("item_")) {
        const before = this.items.get(id);
        replaced.items.push([id, before]);
        this.set(id, kind === "item_moved" ? { ...before, bin: to } : item && Timeline.placed(item));
      } else if (kind.startsWith("bin_")) {
        replaced.sealed.push([bin, this.sealed.has(bin)]);
        this.seal(bin, Boolean(sealed));
      }
    }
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
    if (this.ids.has(text)) return text;
    const lower = text.toLowerCase();
    for (const id of this.ids) if (id.toLowerCase().includes(lower)) return id;
    return undefined;
  }

  /**
   * @param {string} id
   * @returns {number[]} The positions of the steps that name or change the item.
   */
  history(id) {
    const positions = [];
    this.rows.forEach((row, index) => {
      if (row.id === id || row.effects.some((effect) => (effect.item ?? effect).id === id)) positions.push(index + 1);
    });
    return positions;
  }
}
