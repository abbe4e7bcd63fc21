// A list of items, with one row for each order. A row can be dragged, or opened for its actions.

import { time } from "./clock.js";
import { button, h, name } from "./dom.js";
import { isLoaded } from "./loading.js";
import { byOrder, labelsOf, total, valuesUnder, windowOf } from "./loads.js";
import { openOrder } from "./orders.js";
import { select } from "./selection.js";
import { amounts, compare, number, place } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Item } from "./mirror.js" */
/** @import { Selection } from "./selection.js" */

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
  const orders = byOrder(board.mirror, items).map((own) => /** @type {const} */ ([own[0].order ?? own[0].id, own]));
  const isFound = (/** @type {Item[]} */ own) => Number(own.some((item) => board.search.finds(item)));
  const isMarked = (/** @type {Item[]} */ own) => Number(own.some(({ id }) => board.marks.has(id)));
  const sorted = orders.sort(([a, own], [b, other]) => isFound(other) - isFound(own) || compare(a, b));
  const shown = sorted.filter(([, own], at) => at < ROWS || isMarked(own) || board.unfolded.has(list));
  const toggle = (/** @type {string} */ key, /** @type {string} */ text, /** @type {string} */ ariaLabel) =>
    button(text, () => board.unfold(key), { className: "toggle", name: `unfold ${key}`, ariaLabel, ariaExpanded: String(board.unfolded.has(key)) });

  const lines = shown.flatMap(([order, own]) => {
    const whole = select(order, own, own[0].order);
    if (own.length === 1) return [row(board, { list, said }, whole, own)];
    const key = `${list} ${order}`;
    const isOpen = board.unfolded.has(key);
    const parts = isOpen ? own.sort((a, b) => compare(a.id, b.id)) : [];
    const head = row(board, { list, said }, whole, own, toggle(key, `${own.length} ${isOpen ? "▴" : "▾"}`, `The ${own.length} items of ${order}`));
    return [head, ...parts.map((item) => row(board, { list, said }, select(item.id, [item]), [item], undefined, "part"))];
  });
  const rest = board.unfolded.has(list) ? "Show fewer" : `Show ${sorted.length - shown.length} more`;
  const hasRest = sorted.length > shown.length || board.unfolded.has(list);
  return h("ul", { className: "rows" }, ...lines, hasRest && h("li", {}, toggle(list, rest, rest)));
}

/** @type {(board: Board, where: {list: string, said: string[]}, selection: Selection, items: Item[], toggle?: HTMLElement, kind?: string) => HTMLElement} */
function row(board, { list, said }, selection, items, toggle, kind = "") {
  const { mirror, search, marks } = board;
  const marked = [...new Set(items.flatMap(({ id }) => marks.get(id) ?? []))].sort();
  const isFound = !search.isEmpty && items.some((item) => search.finds(item));
  const tags = [
    ...marked.slice(0, 2).map((text) => tag("marked", text)),
    items.some((item) => mirror.late.has(item)) && tag("late", "late"),
    items.some(({ pinned }) => pinned) && tag("pinned", "pinned"),
    items.every((item) => isLoaded(mirror, item)) && tag("loaded", "loaded"),
    isFound && tag("found", "found"),
  ];
  const { due } = windowOf(items);
  const penalty = items.reduce((sum, own) => sum + (own.penalty ?? 0), 0);
  const about = [
    ...labelsOf(mirror, items).filter(({ label }) => !said.includes(label)).flatMap((rule) => valuesUnder(items, rule)),
    ...(due === undefined ? [] : [`due ${time(due)}`.replaceAll(" ", "\u00a0")]),
    ...(list === "waiting" ? [`penalty\u00a0${number(penalty)}`] : []),
    ...(list === "late" ? [[...new Set(items.map(({ bin }) => place(bin)))].join(", ")] : []),
  ];
  // Pieces to cut are known by their own length.
  const areAlike = items.length > 1 && mirror.dimensions.length === 1 && items.every(({ sizes }) => sizes[0] === items[0].sizes[0]);
  const size = areAlike ? `${items.length} × ${amounts(mirror, items[0].sizes)}` : amounts(mirror, total(mirror, items));
  const opener = h(
    "button",
    { type: "button", className: "opener", name: `open ${list} ${selection.name}`, onclick: () => openOrder(board.link, selection) },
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
