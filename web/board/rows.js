// A list of items, with one row for each order. A row can be dragged, or opened for its actions.

import { button, h, name } from "./dom.js";
import { labelsOf, total, valuesOf, windowOf } from "./loads.js";
import { orderOf } from "./mirror.js";
import { openOrder } from "./orders.js";
import { amounts, number, place, time } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Item } from "./mirror.js" */

/** @typedef {{name: string, items: Item[]}} Selection An item, or the items of an order that one list has. */

/** @type {WeakMap<Element, Selection>} What each row stands for. */
export const selections = new WeakMap();

/** A list shows this many rows, until it is asked for all. */
const ROWS = 12;

/**
 * @param {Board} board
 * @param {string} list Its name, by which it keeps what is unfolded and where the focus is.
 * @param {Item[]} items
 * @param {string[]} [said] The labels that a row need not repeat.
 * @returns {HTMLElement}
 */
export function rows(board, list, items, said = []) {
  /** @type {Map<string, Item[]>} */
  const orders = new Map();
  for (const item of items) {
    if (!orders.get(orderOf(item))?.push(item)) orders.set(orderOf(item), [item]);
  }
  const isFound = (/** @type {Item[]} */ own) => Number(own.some((item) => board.search.finds(item)));
  const isMarked = (/** @type {Item[]} */ own) => Number(own.some(({ id }) => board.marks.has(id)));
  const sorted = [...orders].sort(([a, own], [b, other]) => isFound(other) - isFound(own) || COLLATOR.compare(a, b));
  const shown = sorted.filter(([, own], at) => at < ROWS || isMarked(own) || board.unfolded.has(list));
  const toggle = (/** @type {string} */ key, /** @type {string} */ text, /** @type {string} */ ariaLabel) =>
    button(text, () => board.unfold(key), { className: "toggle", name: `unfold ${key}`, ariaLabel, ariaExpanded: String(board.unfolded.has(key)) });

  const lines = shown.flatMap(([order, own]) => {
    if (own.length === 1) return [row(board, { list, said }, { name: own[0].id, items: own })];
    const key = `${list} ${order}`;
    const isOpen = board.unfolded.has(key);
    const parts = isOpen ? own.sort((a, b) => COLLATOR.compare(a.id, b.id)) : [];
    const head = row(board, { list, said }, { name: order, items: own }, toggle(key, `${own.length} ${isOpen ? "▴" : "▾"}`, `The ${own.length} items of ${order}`));
    return [head, ...parts.map((item) => row(board, { list, said }, { name: item.id, items: [item] }, undefined, "part"))];
  });
  const rest = board.unfolded.has(list) ? "Show fewer" : `Show ${sorted.length - shown.length} more`;
  const hasRest = sorted.length > shown.length || board.unfolded.has(list);
  return h("ul", { className: "rows" }, ...lines, hasRest && h("li", {}, toggle(list, rest, rest)));
}

const COLLATOR = new Intl.Collator("en", { numeric: true });

/** @type {(board: Board, where: {list: string, said: string[]}, selection: Selection, toggle?: HTMLElement, kind?: string) => HTMLElement} */
function row(board, { list, said }, selection, toggle, kind = "") {
  const { mirror, search, marks } = board;
  const { items } = selection;
  const marked = [...new Set(items.flatMap(({ id }) => marks.get(id) ?? []))].sort();
  const isFound = !search.isEmpty && items.some((item) => search.finds(item));
  const tags = [
    ...marked.slice(0, 2).map((text) => tag("marked", text)),
    items.some((item) => mirror.late.has(item)) && tag("late", "late"),
    items.some(({ pinned }) => pinned) && tag("pinned", "pinned"),
    isFound && tag("found", "found"),
  ];
  const { due } = windowOf(items);
  const penalty = items.reduce((sum, own) => sum + (own.penalty ?? 0), 0);
  const about = [
    ...labelsOf(mirror, items).filter((label) => label !== "order" && !said.includes(label)).flatMap((label) => valuesOf(items, label)),
    ...(due === undefined ? [] : [`due ${time(due)}`.replaceAll(" ", "\u00a0")]),
    ...(list === "waiting" ? [`penalty\u00a0${number(penalty)}`] : []),
    ...(list === "late" ? [[...new Set(items.map(({ bin }) => place(bin)))].join(", ")] : []),
  ];
  // Pieces to cut are known by their own length.
  const areAlike = items.length > 1 && mirror.dimensions.length === 1 && items.every(({ sizes }) => sizes[0] === items[0].sizes[0]);
  const size = areAlike ? `${items.length} × ${amounts(mirror, items[0].sizes)}` : amounts(mirror, total(mirror, items));
  const opener = h(
    "button",
    { type: "button", className: "opener", name: `open ${list} ${selection.name}`, onclick: () => openOrder(board, selection) },
    h("span", { className: "title" }, name(selection.name), ...tags),
    h("span", { className: "size" }, size),
    !kind && about.length > 0 && h("span", { className: "about" }, about.join(" · ")),
  );
  const className = `row ${kind} ${marked.length ? "marked" : ""} ${isFound ? "found" : ""}`;
  const made = h("li", { className }, h("span", { className: "grip", ariaHidden: "true" }), opener, toggle);
  selections.set(made, selection);
  return made;
}

/** @type {(kind: string, text: string) => HTMLElement} A state is always a word, and never only a colour. */
export const tag = (kind, text) => h("span", { className: `tag ${kind}` }, text);
