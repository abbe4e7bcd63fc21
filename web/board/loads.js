// What follows from some items: their sizes, labels and times, and for a bin its fill and its cost.

import { normal, valueUnder } from "./mirror.js";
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

/** @type {(items: Item[], rule: Rule) => string[]} Those that the rule tells apart, each in one of its spellings. */
export function valuesUnder(items, rule) {
  const values = items.flatMap(({ labels }) => valueUnder(rule, labels) ?? []);
  return [...new Map(values.map((value) => [normal(rule, value), value])).values()].sort();
}

/** @type {(mirror: Mirror, items: Item[]) => Rule[]} The pool's rules, and a bare one for each other label. The order's is left out. */
export function labelsOf(mirror, items) {
  const all = [mirror.orderRule];
  const names = [...new Set(items.flatMap(({ labels }) => [...labels.keys()]))].sort();
  for (const rule of [...(mirror.settings.rules ?? []), ...names.map((label) => ({ label }))]) {
    if (all.every((own) => normal(own, own.label) !== normal(own, rule.label))) all.push(rule);
  }
  return all.slice(1);
}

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

/** @type {(bin: Bin) => Time | undefined} When it leaves, or else when it must. */
export const deadline = ({ type, released, items }) => released ?? type.leaves ?? windowOf([...items]).due;

/** @type {<T>(all: Iterable<T>, keyOf: (one: T) => unknown) => T[][]} In the order in which each key first comes. */
export function grouped(all, keyOf) {
  const groups = new Map();
  for (const one of all) {
    const key = keyOf(one);
    if (!groups.get(key)?.push(one)) groups.set(key, [one]);
  }
  return [...groups.values()];
}

/** @type {(mirror: Mirror, items: Iterable<Item>) => Item[][]} An item without an order is alone. */
export const byOrder = (mirror, items) => grouped(items, (item) => (item.order === undefined ? item : normal(mirror.orderRule, item.order)));
