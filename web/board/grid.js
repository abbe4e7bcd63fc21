// The bins in the order in which they must leave. Only one page of them is drawn, and of those only the
// ones that have changed, so a step costs the same in any pool.

import { card } from "./card.js";
import { arrange, button, byId, fill, h } from "./dom.js";
import { deadline } from "./loads.js";
import { moment } from "./wire.js";
import { number } from "./words.js";

/** @import { Board } from "./board.js" */

/** @typedef {{number: number, leaves: number}} Place */

const PAGE = 48;

export class Grid {
  /** @param {Board} board */
  constructor(board) {
    this.board = board;
    /** @type {Place[]} The bins that the search finds, in order. */
    this.order = [];
    /** @type {Map<number, Place>} */
    this.places = new Map();
    /** @type {Map<number, HTMLElement>} Those on the page. */
    this.cards = new Map();
    this.first = 0;
    this.range = h("span", {});
    this.earlier = button("‹ Earlier", () => this.turn(-PAGE));
    this.later = button("Later ›", () => this.turn(PAGE));
    fill(byId("pager"), this.range, this.earlier, this.later);
  }

  /** After a new state or another search. */
  reset() {
    [this.order, this.places, this.cards] = [[], new Map(), new Map()];
    this.update(this.board.mirror.bins.keys());
  }

  /** @param {number} by */
  turn(by) {
    this.first += by;
    this.update([]);
  }

  /** @param {Iterable<number>} changed */
  update(changed) {
    for (const number of changed) this.file(number);
    const { mirror, search } = this.board;
    const all = this.order.length;
    this.first = Math.max(0, Math.min(this.first, Math.floor((all - 1) / PAGE) * PAGE));
    const page = this.order.slice(this.first, this.first + PAGE).flatMap(({ number }) => mirror.bins.get(number) ?? []);
    this.cards = new Map(page.map((bin) => [bin.number, this.cards.get(bin.number) ?? card(this.board, bin)]));
    arrange(byId("cards"), [...this.cards.values()]);

    const none = search.isEmpty ? "No bins yet. Drop a spreadsheet here, or add an order." : "No bin holds such an item.";
    const some = all > PAGE ? `Bins ${this.first + 1} to ${this.first + page.length} of ${number(all)}` : "";
    this.range.textContent = all ? some || (search.isEmpty ? "" : `Found in ${all} of ${number(mirror.bins.size)} bins`) : none;
    this.earlier.hidden = this.later.hidden = all <= PAGE;
    [this.earlier.disabled, this.later.disabled] = [this.first === 0, this.first + PAGE >= all];
  }

  /** @param {number} number A bin that has changed, come or gone. */
  file(number) {
    const [before, bin] = [this.places.get(number), this.board.mirror.bins.get(number)];
    if (before) this.order.splice(this.indexOf(before), 1);
    this.places.delete(number);
    this.cards.delete(number);
    if (!bin || ![...bin.items].some((item) => this.board.search.finds(item))) return;
    const place = { number, leaves: moment(deadline(bin) ?? Infinity) };
    this.order.splice(this.indexOf(place), 0, place);
    this.places.set(number, place);
  }

  /** @param {Place} place */
  indexOf({ number, leaves }) {
    let [low, high] = [0, this.order.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const other = this.order[middle];
      if (other.leaves < leaves || (!(other.leaves > leaves) && other.number < number)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
