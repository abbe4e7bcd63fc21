// One bin's loading list: by stop and by order, with the ids, the totals, and a box to tick for each row.

import { carryOut } from "./changes.js";
import { fullTime } from "./clock.js";
import { h, name } from "./dom.js";
import { costOf, deadline, fillOf, grouped, labelsOf, total, valuesUnder } from "./loads.js";
import { normal, valueUnder } from "./mirror.js";
import { MOST_COMMANDS } from "./wire.js";
import { amount, amounts, compare, count, fills, number } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Bin, Item, Mirror } from "./mirror.js" */
/** @import { Rule } from "./wire.js" */

/** The note on an item that has been ticked. It has the bin's number, so it no longer counts once the item has moved. */
export const LOADED = "loaded in";
/** The note on the pool with the label that gives the order of the stops. */
export const STOP_ORDER = "stop order";

/** @type {(mirror: Mirror, item: Item) => boolean} */
export const isLoaded = (mirror, { id, bin }) => mirror.noted(LOADED, id) === String(bin);

/** @type {(rule: Rule) => boolean} A stop is what a rule gathers, short of keeping its values apart. */
const isStop = ({ max_values = 0, cost }) => max_values > 1 || (max_values === 0 && Boolean(cost));

/** @type {(link: Link, bin: Bin) => HTMLElement} */
export function loadingList(link, bin) {
  const { mirror } = link;
  const [items, sequence] = [[...bin.items], mirror.noted(STOP_ORDER)];
  const labels = labelsOf(mirror, items);
  const stops = [...(sequence ? [{ label: sequence }] : []), ...labels.filter((rule) => isStop(rule) && rule.label !== sequence)];
  const shared = labels.filter((rule) => rule.max_values === 1 && items.every((item) => valueUnder(rule, item.labels)));
  const others = labels.filter((rule) => rule.label !== sequence && !stops.includes(rule) && !shared.includes(rule));
  /** @type {(rules: Rule[], own: Item[]) => string} */
  const values = (rules, own) => rules.flatMap((rule) => valuesUnder(own, rule).map((value) => `${rule.label} ${value}`)).join(", ");

  const byStop = grouped(items, (item) => stops.map((rule) => normal(rule, valueUnder(rule, item.labels) ?? "")).join("\n"));
  // What is delivered last is loaded first.
  byStop.sort((a, b) => (sequence ? -1 : 1) * compare(values(stops, a), values(stops, b)));
  const sections = byStop.flatMap((own) => [
    stops.length > 0 && h("h3", {}, name(values(stops, own) || `No ${stops[0].label}`), h("span", { className: "quiet" }, totals(mirror, own))),
    ...rowsOf(mirror, own).map((row) => tickRow(link, bin.number, row, values(others, row))),
  ]);
  const [leaves, cost] = [deadline(bin), costOf(mirror, bin.type, items)];
  const facts = [
    leaves !== undefined && `${(bin.released ?? bin.type.leaves) === undefined ? "Leave by" : "Leaves at"} ${fullTime(leaves)}`,
    values(shared, items),
    ...fills(mirror, bin.type, items),
    cost !== undefined && `cost ${number(cost)}`,
  ];
  const ticked = `${items.filter((item) => isLoaded(mirror, item)).length} of ${count(items.length, "item")} ticked`;
  const heading = h("header", {}, h("h2", {}, `Bin ${bin.number} `, name(bin.type.name)), h("span", { className: "quiet screen" }, ticked));
  const made = h("article", { className: "list" }, heading, h("p", {}, facts.filter(Boolean).join(" · ")), mirror.dimensions.length === 1 && bar(mirror, bin), ...sections);
  made.dataset.bin = String(bin.number);
  return made;
}

/** @type {(mirror: Mirror, items: Item[]) => string} */
const totals = (mirror, items) => `${count(items.length, "item")}: ${amounts(mirror, total(mirror, items))}`;

/** @type {(mirror: Mirror, items: Item[]) => Item[][]} The orders by name, and then the other items by falling size. */
function rowsOf(mirror, items) {
  const sorted = [...items].sort((a, b) => compare(a.order ?? "\uffff", b.order ?? "\uffff") || b.sizes[0] - a.sizes[0] || compare(a.id, b.id));
  const rows = grouped(sorted, ({ order, sizes, labels }) => JSON.stringify(order === undefined ? [sizes, [...labels]] : normal(mirror.orderRule, order)));
  return rows.flatMap((row) => grouped(row.entries(), ([at]) => Math.floor(at / MOST_COMMANDS)).map((part) => part.map(([, item]) => item)));
}

/** @type {(link: Link, bin: number, items: Item[], about: string) => HTMLElement} */
function tickRow(link, bin, items, about) {
  const { mirror } = link;
  const ticked = items.filter((item) => isLoaded(mirror, item)).length;
  const sizes = grouped(items, (item) => item.sizes.join()).map((own) => `${own.length} × ${amounts(mirror, own[0].sizes)}`).join("; ");
  const [{ order }, ids] = [items[0], items.map(({ id }) => id)];
  const box = h("input", { type: "checkbox", name: `tick ${ids[0]}`, checked: ticked === items.length, indeterminate: ticked % items.length > 0 });
  box.onchange = async () => {
    const text = box.checked ? String(bin) : "";
    await carryOut(link, { title: `${text ? "Tick" : "Untick"} ${order ?? ids[0]}`, commands: () => ids.map((id) => ({ op: "note", id, name: LOADED, text })) });
    box.checked = items.every((item) => isLoaded(link.mirror, item));
  };
  const details = [order !== undefined && items.length > 1 && sizes, about, ids.join(", ")].filter(Boolean).join(" · ");
  const size = order !== undefined && h("span", { className: "size" }, totals(mirror, items));
  return h("label", { className: "tick" }, box, h("b", {}, name(order ?? sizes)), size, h("span", { className: "about" }, details));
}

/** @type {(mirror: Mirror, bin: Bin) => HTMLElement} The pieces to scale, and what is left once the last is cut off. */
function bar(mirror, { type, items }) {
  const [{ used, capacity }] = fillOf(mirror, type, [...items]);
  const left = Math.max(0, capacity - used - (mirror.settings.kerf ?? 0));
  const pieces = rowsOf(mirror, [...items]).flat().map(({ sizes: [size] }) => {
    const piece = h("span", {}, size > 0.08 * capacity && number(size));
    piece.style.width = `${(100 * size) / capacity}%`;
    return piece;
  });
  return h("div", {}, h("div", { className: "bar", ariaHidden: "true" }, ...pieces), h("p", { className: "quiet" }, `Left over: ${amount(mirror, left, 0)}`));
}
