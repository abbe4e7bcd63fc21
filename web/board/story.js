// A step or an event, told in words.

import { fullTime } from "./clock.js";
import { LOADED } from "./loading.js";
import { grouped } from "./loads.js";
import { DONE } from "./tasks.js";
import { MAPPING } from "./upload.js";
import { commandsOf, shipmentsOf } from "./wire.js";
import { count, demands, number, orders, place, sentence, some } from "./words.js";

/** @import { Command, Effect, Schemas, Step } from "./wire.js" */

/** @typedef {(id: string) => string | undefined} OrderOf */

/** A step tells of this many ways in which items went. */
const TOLD = 12;

/** @type {Partial<Record<Schemas["EventCause"], string>>} */
const CAUSES = {
  by_hand: "by hand",
  change: "after a change",
  group: "with the rest of its order",
  make_room: "to make room",
  saving: "for a saving",
  release: "for the release",
  rebalance: "for the rebalance",
  drain: "for the drain",
  rules: "to keep to the rules",
};

/** @type {(from: number | null | undefined, to: number | null | undefined, cause: Schemas["EventCause"]) => string} */
const way = (from, to, cause) => `from ${place(from)} to ${place(to)} ${CAUSES[cause] ?? ""}`.trim();

/** @type {(step: Step, orderOf: OrderOf) => string[]} */
export function story(step, orderOf) {
  const [commands, shipments] = [commandsOf(step), shipmentsOf(step)];
  const named = (/** @type {string[]} */ ids) => some(orders(ids, orderOf));
  const shipped = new Set(shipments.flatMap(({ items }) => items));
  const ops = new Map(commands.map(({ id, op }) => [id, op]));
  /** @type {(effect: Effect) => string[]} The words before and after an item's id. */
  const ofItem = (effect) => {
    if (effect.kind === "item_added") return ["Added", effect.item.id, ` to ${place(effect.item.bin)}`];
    if (effect.kind === "item_removed" && !shipped.has(effect.id)) return ["Cancelled", effect.id, ` from ${place(effect.bin)}`];
    if (effect.kind === "item_moved") return ["Moved", effect.id, ` ${way(effect.from, effect.to, effect.cause)}`];
    if (effect.kind === "note_changed" && effect.note.id && effect.note.name === LOADED) return [effect.note.text ? "Ticked" : "Unticked", effect.note.id, " on the loading list"];
    if (effect.kind !== "item_changed" || ops.get(effect.item.id) === "move") return [];
    return [{ pin: "Pinned", unpin: "Unpinned" }[String(ops.get(effect.item.id))] ?? "Changed", effect.item.id, ""];
  };
  const ways = grouped(step.effects.map(ofItem).filter(({ length }) => length), ([before, , after]) => before + after);
  const lines = [
    ...commands.flatMap((command) => ofCommand(command, step) ?? []),
    ...shipments.map(({ bin, type, cost, items }) => `Bin ${bin}${type ? ` (${type})` : ""} left with ${named(items)}${cost === undefined ? "" : `, at a cost of ${number(cost)}`}`),
    ...ways.slice(0, TOLD).map((own) => `${own[0][0]} ${named(own.map(([, id]) => id))}${own[0][2]}`),
    ...(ways.length > TOLD ? [`And ${count(ways.slice(TOLD).flat().length, "more change")} to items`] : []),
    ...(step.late?.length ? [`Left late: ${named(step.late)}${step.penalties ? `, at a penalty of ${number(step.penalties)}` : ""}`] : []),
  ];
  return (lines.length ? lines : ["Nothing changed"]).map(sentence);
}

/** @type {(command: Command, step: Step) => string | undefined} Those about items are told by their effects. */
function ofCommand(command, { released = [], added = [], changed = [], removed = [] }) {
  switch (command.op) {
    case "seal":
    case "unseal":
    case "drain":
      return `${command.op}ed bin ${command.bin}`;
    case "release":
      return `released ${released.length ? some(released.map(place)) : "no bin"} for ${fullTime(command.at)}`;
    case "rewind":
      return `set the time back to ${command.to === undefined ? "before the first release" : fullTime(command.to)}`;
    case "rebalance":
      return "rebalanced the plan";
    case "sync":
      return `took in a list: ${number(added.length)} new, ${number(changed.length)} changed, ${number(removed.length)} cancelled`;
    case "stock": {
      const stock = command.add !== 0 && `${command.add > 0 ? "put" : "took"} ${Math.abs(command.add)} × ${command.type} ${command.add > 0 ? "into" : "out of"} stock`;
      return [stock, command.cost !== undefined && `set the cost of ${command.type} to ${number(command.cost)}`].filter(Boolean).join(", and ") || undefined;
    }
    case "rules":
      return `set the rules: ${command.rules.map(demands).join("; ") || "none"}`;
    case "budget":
      return "changed the budget";
    case "note":
      if (command.name === DONE) return `ticked off the moves up to step ${command.text}`;
      if (command.name === MAPPING) return `${command.text ? "kept" : "forgot"} how a file is read`;
      return command.name === LOADED ? undefined : `set the ${command.name} to ${command.text.slice(0, 80) || "none"}`;
  }
}

/** @type {(events: Schemas["Event"][]) => string} Events of one step that differ only in their items. */
export function happening(events) {
  const [{ event, bin, from, type, at, cause }] = events;
  const ids = events.flatMap(({ id }) => id ?? []);
  const [where, wave] = [`${place(bin)}${type ? ` (${type})` : ""}`, at === undefined ? "" : `, for ${fullTime(at)}`];
  if (ids.length === 0) return sentence(`${where} ${event === "shipped" ? "left" : `was ${event}`}${wave}`);
  const told = { arrived: `added to ${where}`, moved: `moved ${way(from, bin, cause)}`, shipped: `left on ${where}${wave}`, late: `left late${wave}` };
  return `${some(ids)}: ${new Map(Object.entries(told)).get(event) ?? event}.`;
}
