// What a row stands for. It holds names and not items, so it is still right when the plan has changed.

import { refusal } from "./changes.js";
import { fillOf } from "./loads.js";

/** @import { Item, Mirror } from "./mirror.js" */

/**
 * @typedef {object} Selection
 * @property {string} name
 * @property {string} [order] If it stands for all of this order, wherever that is.
 * @property {Map<string, number>} places Where the dispatcher saw each item.
 */

/** @type {(name: string, items: Item[], order?: string) => Selection} */
export const select = (name, items, order) => ({ name, order, places: new Map(items.map(({ id, bin }) => [id, bin])) });

/** @type {(mirror: Mirror, selection: Selection) => Item[]} As they are now. */
export const itemsOf = (mirror, { order, places }) =>
  order === undefined ? [...places.keys()].flatMap((id) => mirror.items.get(id) ?? []) : mirror.members(order);

/** @type {(mirror: Mirror, selection: Selection) => Item[]} The same, for a change. */
export function liveItems(mirror, selection) {
  const items = itemsOf(mirror, selection);
  if (items.length === 0) throw refusal(`${selection.name} has been cancelled or has left`);
  return items;
}

/** @type {(selection: Selection) => Selection} Only the items of its row. */
export const part = (selection) => ({ ...selection, order: undefined });

/** @type {(mirror: Mirror, row: Selection) => Selection} The whole order, unless no bin could hold that. */
export function movable(mirror, row) {
  const all = itemsOf(mirror, row);
  const fits = mirror.openTypes.some((type) => fillOf(mirror, type, all).every(({ used, capacity }) => used <= capacity));
  return fits ? { ...row, places: new Map([...select(row.name, all).places, ...row.places]) } : part(row);
}
