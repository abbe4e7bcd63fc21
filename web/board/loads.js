// What follows from some items: their sizes, labels and times, and for a bin its fill and its cost.

import { moment } from "./wire.js";

/** @import { Bin, Item, Mirror } from "./mirror.js" */
/** @import { BinType, Rule, Time } from "./wire.js" */

/** @type {(mirror: Mirror, items: Item[]) => number[]} */
export const total = (mirror, items) =>
  mirror.dimensions.map((_, at) => items.reduce((sum, { sizes }) => sum + sizes[at], 0));

/**
 * How much of a bin the items take in each dimension, with kerf and trim.
 * @type {(mirror: Mirror, type: BinType, items: Item[]) => {used: number, capacity: number}[]}
 */
export function fillOf(mirror, type, items) {
  const { kerf = 0, trim = 0 } = mirror.settings;
  const lost = trim + kerf * Math.max(items.length - 1, 0);
  const capacities = [type.capacity].flat();
  return total(mirror, items).map((load, at) => ({ used: at ? load : load + lost, capacity: capacities[at] }));
}

/** @type {(items: Item[], label: string) => string[]} */
export const valuesOf = (items, label) => [...new Set(items.flatMap(({ labels }) => labels.get(label) ?? []))].sort();

/** @type {(items: Item[], rule: Rule) => string[]} Those that the rule tells apart, each in one of its spellings. */
export function valuesUnder(items, { label, exact }) {
  const normal = (/** @type {string} */ text) => (exact ? text : text.trim().toUpperCase().toLowerCase());
  const values = items.flatMap(({ labels }) => [...labels].filter(([name]) => normal(name) === normal(label)));
  return [...new Map(values.map(([, value]) => [normal(value), value])).values()].sort();
}

/** @type {(mirror: Mirror, items: Item[]) => string[]} The rules' labels, and then any others. */
export const labelsOf = (mirror, items) => [
  ...new Set([...(mirror.settings.rules ?? []).map(({ label }) => label), ...items.flatMap(({ labels }) => [...labels.keys()]).sort()]),
];

/** @type {(mirror: Mirror, type: BinType, items: Item[]) => number | undefined} With its fees. */
export function costOf(mirror, type, items) {
  const fees = (mirror.settings.rules ?? []).map((rule) => (rule.cost ? rule.cost * valuesUnder(items, rule).length : 0));
  return type.cost === undefined ? undefined : fees.reduce((sum, fee) => sum + fee, type.cost);
}

/** @type {(times: (Time | undefined)[], sign: number) => Time | undefined} */
const extreme = (times, sign) =>
  times.reduce((a, b) => (a === undefined || (b !== undefined && sign * (moment(b) - moment(a)) > 0) ? b : a), undefined);

/** @type {(items: Item[]) => {ready?: Time, due?: Time}} When they can leave together. */
export const windowOf = (items) => ({
  ready: extreme(items.map(({ ready }) => ready), 1),
  due: extreme(items.map(({ due }) => due), -1),
});

/** @type {(bin: Bin) => Time | undefined} When it must leave. */
export const deadline = ({ type, items }) => type.leaves ?? windowOf([...items]).due;
