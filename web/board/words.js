// Numbers, orders, rules and refusals, as a dispatcher reads them.

import { Refusal } from "./api.js";
import { fullTime } from "./clock.js";
import { fillOf, grouped } from "./loads.js";
import { DOCK } from "./wire.js";

/** @import { Item, Mirror } from "./mirror.js" */
/** @import { BinType, Figures, Rule } from "./wire.js" */

const NUMBER = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });

/** It puts `SO-9` before `SO-10`. */
export const { compare } = new Intl.Collator("en", { numeric: true });

/** @type {(value: number) => string} */
export const number = (value) => NUMBER.format(value);

/** @type {(amount: number, noun: string) => string} */
export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** @type {(text: string) => string} */
export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}${/[.?]$/.test(text) ? "" : "."}`;

/** @type {(all: string[], most?: number) => string} */
export const some = (all, most = 8) => all.slice(0, most).join(", ") + (all.length > most ? ` and ${number(all.length - most)} more` : "");

/** @type {(ids: string[], orderOf: (id: string) => string | undefined) => string[]} Items, by their orders where they have any. */
export const orders = (ids, orderOf) =>
  grouped(ids, (id) => orderOf(id) ?? `\n${id}`).map((own) => (orderOf(own[0]) ?? own[0]) + (own.length > 1 ? ` (${own.length} items)` : ""));

/** @type {(bin: number | null | undefined) => string} */
export const place = (bin) => (!bin || bin === DOCK ? "the dock" : `bin ${bin}`);

/** @type {(mirror: Mirror, size: number, at: number) => string} A dimension such as `Length (mm)` gives its unit. */
export function amount(mirror, size, at) {
  const unit = mirror.dimensions[at].replace(/^.*[([](.+)[)\]]$/s, "$1");
  return `${number(size)} ${size === 1 ? unit.replace(/^([a-z]{3,}[^s])s$/, "$1") : unit}`.trim();
}

/** @type {(mirror: Mirror, sizes: number[]) => string} */
export const amounts = (mirror, sizes) => sizes.map((size, at) => amount(mirror, size, at)).join(", ");

/** @type {(mirror: Mirror, type: BinType, items: Item[]) => string[]} Such as `3 of 14 pallets`, for each dimension. */
export const fills = (mirror, type, items) =>
  fillOf(mirror, type, items).map(({ used, capacity }, at) => `${number(used)} of ${amount(mirror, capacity, at)}`);

/** @type {(before: Figures, after: Figures) => number} What a change adds to the cost, or else to the bins. */
export const rise = (before, after) => Number(((after.cost ?? after.bins) - (before.cost ?? before.bins)).toFixed(6));

/** @type {(before: Figures, after: Figures) => string} */
export function difference(before, after) {
  const by = rise(before, after);
  if (after.cost === undefined) return by ? `${count(Math.abs(by), "bin")} ${by > 0 ? "more" : "fewer"}` : "As many bins as now";
  return by ? `${by > 0 ? "Adds" : "Saves"} ${number(Math.abs(by))}` : "No change in cost";
}

/** @type {(rule: Rule) => string} */
export function demands({ label, together, max_values, max_items, cost, required, values = [], apart = [] }) {
  const parts = [
    together && `each ${label} stays in one bin`,
    max_values && (max_values === 1 ? `a bin takes only one ${label}` : `a bin takes at most ${max_values} values of ${label}`),
    max_items && `a bin takes at most ${count(max_items, "item")} with the same ${label}`,
    cost && `each ${label} in a bin costs ${number(cost)}`,
    required && `every item needs its ${label}`,
    values.length && `${label} is one of ${some(values)}`,
    apart.length && some(apart.map(([one, other]) => `${one} never travels with ${other}`), 3),
  ];
  return parts.filter(Boolean).join("; ");
}

/** @type {(text: string) => string} The server's words, with local times and without JSON's escapes. */
export const plain = (text) =>
  text.replace(/"((?:[^"\\]|\\.)*)"|\d{4}-\d\d-\d\d[T ][\d:.]+(?:Z|[+-][\d:]{5})/g, (found, quoted) =>
    quoted === undefined ? fullTime(found) : `“${quoted.replace(/\\(["\\])/g, "$1")}”`,
  );

/** What a dispatcher can do about a refusal. */
const ADVICE = new Map([
  ["pinned", " Unpin it first."],
  ["sealed", " Unseal that bin first."],
  ["out_of_stock", " More bins can be put into stock under Settings."],
]);

/** @type {(error: unknown, mirror?: Mirror) => string} Why something could not be done. */
export function reason(error, mirror) {
  if (!(error instanceof Refusal)) return "The server did not answer.";
  const rule = mirror?.settings.rules?.find(({ label }) => error.message.endsWith(`the rule on ${JSON.stringify(label)}`));
  const message = plain(error.message.replace(/^command \d+: /, ""));
  return sentence(message + (rule && demands(rule) ? `: ${demands(rule)}` : "")) + (ADVICE.get(error.code) ?? "");
}
