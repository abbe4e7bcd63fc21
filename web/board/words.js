// Numbers, times, rules and refusals, as a dispatcher reads them.

import { Refusal } from "./api.js";
import { name } from "./dom.js";
import { DOCK, placedBy } from "./wire.js";

/** @import { Child } from "./dom.js" */
/** @import { Mirror } from "./mirror.js" */
/** @import { Command, Figures, Outcome, Rule, Time } from "./wire.js" */

const NUMBER = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });
const TIME = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });

/** @type {(value: number) => string} */
export const number = (value) => NUMBER.format(value);

/** @type {(amount: number, noun: string) => string} */
export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** @type {(value: Time) => string} A timestamp is shown in the browser's time zone. */
export function time(value) {
  return typeof value === "string" && !Number.isNaN(Date.parse(value)) ? TIME.format(new Date(value)).replace(/,/g, "") : String(value);
}

/** @type {(bin: ?number) => string} */
export const place = (bin) => (bin === null || bin === DOCK ? "the dock" : `bin ${bin}`);

/** @type {(mirror: Mirror, size: number, at: number) => string} A dimension such as `Length (mm)` gives its unit. */
export function amount(mirror, size, at) {
  const unit = mirror.dimensions[at].replace(/^.*[([](.+)[)\]]$/s, "$1");
  return `${number(size)} ${size === 1 ? unit.replace(/^([a-z]{3,}[^s])s$/, "$1") : unit}`.trim();
}

/** @type {(mirror: Mirror, sizes: number[]) => string} */
export const amounts = (mirror, sizes) => sizes.map((size, at) => amount(mirror, size, at)).join(", ");

/** @type {(before: Figures, after: Figures) => string} What a change does to the bill, or else to the bins. */
export function difference(before, after) {
  const [was, is] = [before.cost ?? before.bins, after.cost ?? after.bins];
  const by = Number(Math.abs(is - was).toFixed(6));
  if (after.cost === undefined) return by ? `${count(by, "bin")} ${is > was ? "more" : "fewer"}` : "As many bins as now";
  return by ? `${is > was ? "Adds" : "Saves"} ${number(by)}` : "No change in cost";
}

/**
 * What the people on the dock do, in order.
 * @param {Outcome} outcome
 * @param {Command[]} commands
 * @param {Map<string, number>} origins Where the named items were, as far as that is known.
 * @returns {Child[][]}
 */
export function instructions(outcome, commands, origins) {
  const isTakenOut = (/** @type {Command} */ { op }) =>
    ["depart", "resize", "update"].includes(op) || (op === "move" && outcome.op !== "move");
  const placed = placedBy(outcome);
  const ids = new Set(placed.map(({ id }) => id));
  const taken = commands.filter((own) => isTakenOut(own) && (own.op === "depart" || ids.has(own.id ?? "")));
  return [
    ...(outcome.opened ?? []).map(({ bin, type }) => [`Fetch bin ${bin}: `, name(type)]),
    ...[...new Set(taken.map(({ id = "" }) => id))]
      .filter((id) => origins.get(id) !== DOCK)
      .map((id) => ["Take ", name(id), origins.has(id) ? ` out of bin ${origins.get(id)}` : " out"]),
    ...outcome.moves.map(({ id, from, to }) => [name(id), `: ${place(from)} → ${place(to)}`]),
    ...placed.map(({ id, bin }) => (bin === null ? ["Leave ", name(id), " on the dock"] : ["Put ", name(id), ` into ${place(bin)}`])),
  ];
}

/** @type {(rule: Rule) => string} */
function demands({ label, max_values, max_items, apart = [] }) {
  const parts = [
    max_values && (max_values === 1 ? `a bin takes only one ${label}` : `a bin takes at most ${max_values} values of ${label}`),
    max_items && `a bin takes at most ${count(max_items, "item")} with the same ${label}`,
    ...apart.slice(0, 3).map(([one, other]) => `${one} never travels with ${other}`),
  ];
  return parts.filter(Boolean).join("; ");
}

/** @type {(mirror: Mirror, error: unknown) => string} Why something could not be done. */
export function reason(mirror, error) {
  if (!(error instanceof Refusal)) return "The server did not answer. Nothing has changed.";
  const message = error.message.replace(/^command \d+: /, "");
  const rule = mirror.settings.rules?.find(({ label }) => message.endsWith(`the rule on ${JSON.stringify(label)}`));
  return `${message[0].toUpperCase()}${message.slice(1)}${rule && demands(rule) ? `: ${demands(rule)}` : ""}.`;
}
