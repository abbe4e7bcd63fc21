// What a quoted change would do, in words.

import { time } from "./clock.js";
import { h, listed } from "./dom.js";
import { instructions, originsBefore } from "./instructions.js";
import { costOf } from "./loads.js";
import { valueUnder } from "./mirror.js";
import { DOCK, placedBy, shipmentsOf } from "./wire.js";
import { count, difference, fills, number, orders, some } from "./words.js";

/** @import { Mirror } from "./mirror.js" */
/** @import { Command, Figures, Outcome } from "./wire.js" */

/** A preview lists this many lines of each kind. The floor gets them all. */
const LINES = 100;

/** @type {(mirror: Mirror, commands: Command[], outcome: Outcome, before: Figures) => HTMLElement[]} */
export function preview(mirror, commands, outcome, before) {
  const { released = [], late = [], added = [], changed = [], removed = [], conflicts = [], shipped = [] } = outcome;
  const arrivals = commands.flatMap((own) => (own.op === "arrive" ? [own] : (own.items ?? [])));
  const coming = new Map(arrivals.map(({ id, labels = {} }) => [id, valueUnder(mirror.orderRule, Object.entries(labels))]));
  /** @type {(title: string, lines: string[], tag?: "ol" | "ul") => HTMLElement[]} */
  const section = (title, lines, tag = "ul") =>
    lines.length ? [h("h3", {}, title), h(tag, { tabIndex: 0 }, ...listed(lines, LINES, (line) => [line]))] : [];
  /** @type {(title: string, ids: string[]) => HTMLElement[]} */
  const items = (title, ids) => section(`${title}: ${count(ids.length, "item")}`, orders(ids, (id) => coming.get(id) ?? mirror.items.get(id)?.order));
  // A whole list's arrivals are on the loading list.
  const isNew = (/** @type {string} */ id) => !mirror.items.has(id) && outcome.added === undefined;
  return [
    h("p", { className: "verdict" }, ...verdict(outcome, before)),
    ...(commands[0].op === "release" && released.length === 0 ? [h("p", {}, "Nothing has to leave by then.")] : []),
    ...section(`Leaving: ${count(released.length, "bin")}`, released.map((bin) => leaving(mirror, outcome, bin))),
    ...items("Late", late),
    ...items("New", added),
    ...items("Changed", changed),
    ...items("Cancelled", removed),
    ...items("Passed over, since they have left", shipped.flatMap((own) => (typeof own === "string" ? [own] : []))),
    ...items("Left as they are, since their bins are sealed", conflicts),
    ...section("Split", (outcome.split ?? []).map(({ group, bins }) => `${group} is in ${count(bins.length, "place")}`)),
    ...section("To do", instructions(outcome, originsBefore(mirror, commands, outcome), isNew), "ol"),
  ];
}

/** @type {(outcome: Outcome, before: Figures) => (HTMLElement | string)[]} What has left is spent, and no saving. */
function verdict(outcome, before) {
  const [left, { cost, bins }] = [shipmentsOf(outcome), outcome];
  const spent = left.reduce((sum, own) => sum + (own.cost ?? 0), 0);
  const gist = left.length === 0 ? difference(before, outcome) : cost === undefined ? `${count(left.length, "bin")} will have left` : `${number(spent)} goes on the bill`;
  return [h("b", {}, `${gist}.`), ` Afterwards the plan has ${count(bins, "bin")}${cost === undefined ? "" : `, and costs ${number(cost)}`}.`];
}

/** @type {(mirror: Mirror, outcome: Outcome, bin: number) => string} A released bin, as the moves leave it. */
function leaving(mirror, { moves, opened = [] }, bin) {
  const type = mirror.bins.get(bin)?.type ?? mirror.types.get(opened.find((own) => own.bin === bin)?.type ?? "");
  if (!type) return `Bin ${bin}`;
  const held = new Set(mirror.bins.get(bin)?.items);
  for (const { id, to } of moves) {
    const item = mirror.items.get(id);
    if (item) held[(to ?? DOCK) === bin ? "add" : "delete"](item);
  }
  const cost = costOf(mirror, type, [...held]);
  return `${`Bin ${bin} ${type.name}`.trim()}: ${fills(mirror, type, [...held]).join(", ")}${cost === undefined ? "" : `, cost ${number(cost)}`}`;
}

/** @type {(mirror: Mirror, commands: Command[], outcome: Outcome) => string[]} A warning, if items that are in time lose their sealed bin. */
export function lateness(mirror, commands, outcome) {
  if (commands.some(({ op }) => op === "release" || op === "rewind")) return [];
  const binsOf = (/** @type {string[]} */ ...ops) => commands.flatMap(({ op, bin }) => (ops.includes(op) && bin ? [bin] : []));
  const ends = new Map([...outcome.moves.map(({ id, to }) => ({ id, bin: to })), ...placedBy(outcome)].map(({ id, bin }) => [id, bin ?? DOCK]));
  const sealed = binsOf("seal");
  const late = binsOf("drain", "unseal")
    .flatMap((bin) => [...(mirror.bins.get(bin)?.items ?? [])])
    .filter((item) => mirror.hasPassed(item.due) && !mirror.late.has(item) && !sealed.includes(ends.get(item.id) ?? item.bin));
  const names = some(orders([...new Set(late.map(({ id }) => id))], (id) => mirror.items.get(id)?.order));
  return late.length ? [`${names} will be late: the release until ${time(mirror.releasedUntil ?? "")} is over, and no sealed bin takes this.`] : [];
}
