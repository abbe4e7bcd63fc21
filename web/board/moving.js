// Moving items by hand, whether they are dragged or a target is chosen from a list.

import { Refusal } from "./api.js";
import { RETRYING, accept, isStale, propose, quote } from "./changes.js";
import { fillOf } from "./loads.js";
import { orderOf } from "./mirror.js";
import { DOCK } from "./wire.js";
import { amount, difference, number, place, reason } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Quote } from "./changes.js" */
/** @import { Item, Mirror } from "./mirror.js" */
/** @import { Selection } from "./rows.js" */

/**
 * @typedef {{bin: number} | {type: string}} Target A bin in use, the dock, or a new bin of a type.
 * @typedef {{text: string, quoted?: Quote}} Verdict What a move would cost, or without a quote why it is refused.
 */

/** @type {(mirror: Mirror, selection: Selection) => Selection} An order's row stands for all of that order. */
export function whole(mirror, selection) {
  const { name, items } = selection;
  return items.length > 1 ? { name, items: [...(mirror.orders.get(orderOf(items[0])) ?? items)] } : selection;
}

/** @type {(mirror: Mirror, selection: Selection) => Selection} The whole order, unless no bin could hold that. */
export function movable(mirror, row) {
  const all = whole(mirror, row);
  const fits = mirror.openTypes.some((type) => fillOf(mirror, type, all.items).every(({ used, capacity }) => used <= capacity));
  return fits ? all : row;
}

/** @type {(target: Target) => string} */
const nameOf = (target) => ("bin" in target ? place(target.bin) : `a new ${target.type || "bin"}`);

/** @type {(board: Board, items: Item[], target: Target) => Promise<Quote>} */
async function quoteMove(board, items, target) {
  /** @type {(bin: number, type?: string) => Promise<Quote>} */
  const into = (bin, type) => {
    const moving = items.filter((item) => item.bin !== bin);
    if (moving.length === 0) throw new Refusal({ code: "in_place", message: "it is there already" });
    return quote(board, moving.map(({ id }) => ({ op: "move", id, bin, type })));
  };
  if ("bin" in target) return into(target.bin);
  // The state does not say which numbers have been dispatched, but a quote does.
  for (let ahead = 1; ; ahead *= 2) {
    const bin = board.mirror.highestBin + ahead;
    try {
      const quoted = await into(bin, target.type || undefined);
      if (!board.mirror.bins.has(bin)) return quoted;
    } catch (error) {
      const isTaken = board.mirror.bins.has(bin) || (error instanceof Refusal && error.code === "dispatched");
      if (!isTaken) throw error;
    }
  }
}

/** @type {(board: Board, items: Item[], target: Target) => Promise<Verdict>} */
export async function judge(board, items, target) {
  try {
    const quoted = await quoteMove(board, items, target);
    return { text: difference(quoted.before, quoted.outcome), quoted };
  } catch (error) {
    const isFull = error instanceof Refusal && error.code === "no_room";
    return { text: (isFull && overload(board.mirror, items, target)) || reason(board.mirror, error) };
  }
}

/** @type {(mirror: Mirror, items: Item[], target: Target) => string | undefined} */
function overload(mirror, items, target) {
  const bin = "bin" in target ? mirror.bins.get(target.bin) : { type: mirror.types.get(target.type), items: [] };
  if (!bin?.type) return undefined;
  const fills = fillOf(mirror, bin.type, [...new Set([...bin.items, ...items])]);
  const at = fills.findIndex(({ used, capacity }) => used > capacity);
  return at < 0 ? undefined : `No room: that would make ${amount(mirror, fills[at].used, at)}, and ${nameOf(target)} holds ${number(fills[at].capacity)}.`;
}

/**
 * Carries out the move that a verdict allowed. If the plan has changed since, and the move still costs
 * the same, it goes through all the same. If not, the dispatcher is asked.
 * @type {(board: Board, selection: Selection, target: Target, verdict: Verdict) => Promise<void>}
 */
export async function move(board, { name, items }, target, { text, quoted }) {
  const title = `Move ${name} to ${nameOf(target)}`;
  if (!quoted) return board.say(`${name} was not moved. ${text}`, true);
  const onRetry = () => board.say(RETRYING, true);
  try {
    await accept(board, quoted, true, onRetry).catch(async (error) => {
      if (!isStale(error)) throw error;
      const again = await quoteMove(board, items, target);
      if (difference(again.before, again.outcome) !== text) throw error;
      // Unguarded, the number of a new bin could be taken meanwhile.
      return accept(board, again, !("bin" in target), onRetry);
    });
    board.say(`${title}: done. ${text}.`);
  } catch (error) {
    if (!isStale(error)) return board.say(`${name} was not moved. ${reason(board.mirror, error)}`, true);
    await propose(board, { title, verb: "Move", commands: () => quoteMove(board, items, target) }, true);
  }
}

/** @type {(mirror: Mirror, items: Item[]) => {target: Target, text: string}[]} All but the bins in use. */
export function newTargets(mirror, items) {
  const mayWait = items.every(({ penalty }) => penalty !== undefined) && items.some(({ bin }) => bin !== DOCK);
  return [
    ...(mayWait ? [{ target: { bin: DOCK }, text: "Wait on the dock" }] : []),
    ...mirror.openTypes.map(({ name }) => ({ target: { type: name }, text: `New ${name || "bin"}` })),
  ];
}
