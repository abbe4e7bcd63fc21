// Which items a search is about.

/** @import { Item } from "./mirror.js" */

export class Search {
  /** @param {string} text Each of its words must be in an item's id or in one of its labels' values. */
  constructor(text) {
    this.words = text.toLowerCase().split(/\s+/).filter(Boolean);
  }

  get isEmpty() {
    return this.words.length === 0;
  }

  /** @param {Item} item */
  finds({ id, labels }) {
    if (this.isEmpty) return true;
    const text = [id, ...labels.values()].join("\n").toLowerCase();
    return this.words.every((word) => text.includes(word));
  }
}
