// What the people on the floor do for a step, in an order in which no bin overflows.

import { DOCK, placedBy, shipmentsOf } from "./wire.js";
import { place } from "./words.js";

/** @import { Mirror } from "./mirror.js" */
/** @import { Command, Outcome, Step } from "./wire.js" */

/**
 * @typedef {object} Origins
 * @property {Map<string, number>} cancelled Where each item was that has been cancelled.
 * @property {Map<string, number>} others Where the items were that get another place.
 */

/** @type {(step: Step) => Origins} */
export function originsIn(step) {
  const shipped = new Set(shipmentsOf(step).flatMap(({ items }) => items));
  const [cancelled, others] = [new Map(), new Map()];
  for (const effect of step.effects) {
    if (effect.kind === "item_removed" && effect.bin && !shipped.has(effect.id)) cancelled.set(effect.id, effect.bin);
    if (effect.kind === "item_moved") others.set(effect.id, effect.from ?? DOCK);
  }
  return { cancelled, others };
}

/** @type {(mirror: Mirror, commands: Command[], outcome: Outcome) => Origins} For a quote, which has no effects. */
export function originsBefore(mirror, commands, outcome) {
  /** @type {(ids: string[]) => [string, number][]} */
  const places = (ids) => ids.flatMap((id) => mirror.items.get(id) ?? []).map(({ id, bin }) => [id, bin]);
  const gone = [...(outcome.removed ?? []), ...commands.flatMap(({ op, id }) => (op === "depart" && id ? [id] : []))];
  const elsewhere = placedBy(outcome).filter(({ id, bin }) => mirror.items.get(id)?.bin !== (bin ?? DOCK));
  return { cancelled: new Map(places(gone).filter(([, bin]) => bin !== DOCK)), others: new Map(places(elsewhere.map(({ id }) => id))) };
}

/** @type {(outcome: Outcome, origins: Origins, isNew: (id: string) => boolean) => string[]} Items that go the same way share a line. */
export function instructions(outcome, { cancelled, others }, isNew) {
  const placed = placedBy(outcome).filter(({ id }) => others.has(id) || isNew(id));
  /** @type {[string, string, string][]} The words before and after an item's id. */
  const each = [];
  cancelled.forEach((bin, id) => each.push(["Take ", id, ` out of bin ${bin}: cancelled`]));
  for (const { id } of placed) if (others.get(id)) each.push(["Take ", id, ` out of bin ${others.get(id)}`]);
  for (const { id, from, to } of outcome.moves) each.push(["Move ", id, ` from ${place(from)} to ${place(to)}`]);
  for (const { id, bin } of placed) each.push(bin ? ["Put ", id, ` into bin ${bin}`] : ["Leave ", id, " on the dock"]);

  /** @type {typeof each} */
  const lines = [];
  for (const [before, id, after] of each) {
    const last = lines.at(-1);
    if (last?.[0] === before && last[2] === after) last[1] += `, ${id}`;
    else lines.push([before, id, after]);
  }
  return [...(outcome.opened ?? []).map(({ bin, type }) => `Fetch bin ${bin}: ${type}`), ...lines.map((line) => line.join(""))];
}
