// Moving items by hand, whether they are dragged or a target is chosen from a list.

import { Refusal, call, pathOf } from "./api.js";
import { accept, carryOut, propose, quote, refusal } from "./changes.js";
import { time } from "./clock.js";
import { deadline, fillOf } from "./loads.js";
import { itemsOf, liveItems } from "./selection.js";
import { DOCK } from "./wire.js";
import { amount, difference, number, place, reason, rise } from "./words.js";

/** @import { Change, Quote } from "./changes.js" */
/** @import { Link } from "./link.js" */
/** @import { Item, Mirror } from "./mirror.js" */
/** @import { Selection } from "./selection.js" */
/** @import { Outcome } from "./wire.js" */

/**
 * @typedef {{bin: number} | {type: string}} Target A bin in use, the dock, or a new bin of a type.
 * @typedef {{target: Target, text: string}} Offer
 * @typedef {{text: string, quoted?: Quote}} Verdict What a move would cost, or without a quote why it is refused.
 */

/** The search for targets asks about this many moves of items at a time. */
const BATCH_MOVES = 2_000;

/** @type {(target: Target) => string} */
const nameOf = (target) => ("bin" in target ? place(target.bin) : `a new ${target.type || "bin"}`);

/** @type {(link: Link, selection: Selection, target: Target) => Change} What a person has placed is pinned, so that it stays. */
function moveTo(link, selection, target) {
  /** @type {Change["commands"]} */
  const commands = () => {
    const where = "bin" in target ? target : { bin: link.mirror.highestBin + 1, type: target.type || undefined };
    const items = liveItems(link.mirror, selection);
    if (items.every(({ bin }) => bin === where.bin)) throw refusal("it is there already");
    return items.map(({ id, bin }) => (bin === where.bin ? { op: "pin", id } : { op: "move", id, ...where, pin: true }));
  };
  const warnings = () => {
    const moved = itemsOf(link.mirror, selection).find(({ id, bin }) => (selection.places.get(id) ?? bin) !== bin);
    return moved ? [`${selection.name} has been moved to ${place(moved.bin)} meanwhile.`] : [];
  };
  return { title: `Move ${selection.name} to ${nameOf(target)}`, verb: "Move", commands, warnings, isUndoable: true };
}

/** @type {(link: Link, selection: Selection, target: Target) => Promise<Verdict>} */
export async function judge(link, selection, target) {
  try {
    const quoted = await quote(link, moveTo(link, selection, target));
    return { text: quoted.gist, quoted };
  } catch (error) {
    const isFull = error instanceof Refusal && error.code === "no_room";
    return { text: (isFull && overload(link.mirror, itemsOf(link.mirror, selection), target)) || reason(error, link.mirror) };
  }
}

/** @type {(mirror: Mirror, items: Item[], target: Target) => string | undefined} */
function overload(mirror, items, target) {
  const bin = "bin" in target ? mirror.bins.get(target.bin) : { type: mirror.types.get(target.type), items: [] };
  if (!bin?.type) return undefined;
  const fills = fillOf(mirror, bin.type, [...new Set([...bin.items, ...items])]);
  const at = fills.findIndex(({ used, capacity }) => used > capacity * (1 + 1e-12));
  return at < 0 ? undefined : `No room: that would make ${amount(mirror, fills[at].used, at)}, and ${nameOf(target)} holds ${number(fills[at].capacity)}.`;
}

/**
 * Carries out the move that a verdict allowed. If the plan has changed since, and the move still costs
 * the same, it goes through all the same. If not, or someone else has moved these items, the dispatcher is asked.
 * @type {(link: Link, selection: Selection, target: Target, verdict: Verdict) => Promise<void>}
 */
export async function move(link, selection, target, { text, quoted }) {
  if (!quoted) return link.complain(`${selection.name} was not moved. ${text}`);
  const change = moveTo(link, selection, target);
  /** @type {(quoted: Quote) => string} */
  const seen = ({ gist, warnings }) => [gist, ...warnings].join();
  try {
    const again = quoted.warnings.length ? quoted : await accept(link, change, quoted, seen);
    if (!again) return;
    // Unguarded, the number of a new bin could be taken meanwhile.
    const isOnlyBusy = seen(again) === text && "bin" in target;
    await (isOnlyBusy ? carryOut(link, change) : propose(link, change, again));
  } catch (error) {
    link.complain(`${selection.name} was not moved. ${reason(error, link.mirror)}`);
  }
}

/** @type {(mirror: Mirror, items: Item[]) => Offer[]} All but the bins in use. */
export function newTargets(mirror, items) {
  const mayWait = items.every(({ penalty }) => penalty !== undefined) && items.some(({ bin }) => bin !== DOCK);
  return [
    ...(mayWait ? [{ target: { bin: DOCK }, text: "Wait on the dock" }] : []),
    ...mirror.openTypes.filter(({ stock }) => stock !== 0).map(({ name }) => ({ target: { type: name }, text: `New ${name || "bin"}` })),
  ];
}

/** @type {(link: Link, selection: Selection) => Promise<Offer[]>} The places that can take it, the cheapest first. */
export async function offers(link, selection) {
  const { mirror } = link;
  const items = liveItems(mirror, selection);
  const inUse = [...mirror.bins.values()].filter(({ number, sealed }) => !sealed && items.some(({ bin }) => bin !== number)).map((bin) => {
    const leaves = deadline(bin);
    return { target: { bin: bin.number }, text: `Bin ${bin.number} ${bin.type.name}`.trim() + (leaves === undefined ? "" : `, ${time(leaves)}`) };
  });
  const all = [...inUse, ...newTargets(mirror, items)].filter(({ target }) => !overload(mirror, items, target));
  // This finds a number for a new bin.
  const fresh = all.find(({ target }) => "type" in target);
  if (fresh) await judge(link, selection, fresh.target);

  /** @type {(Offer & {rise: number})[]} */
  const found = [];
  const batch = Math.ceil(BATCH_MOVES / items.length);
  for (let first = 0; first < all.length; first += batch) {
    const asked = all.slice(first, first + batch);
    const quotes = asked.map(({ target }) => ({ op: "quote", commands: moveTo(link, selection, target).commands() }));
    /** @type {(Outcome & {error?: unknown})[]} */
    const answers = await call("POST", `${pathOf(link.pool)}/commands`, quotes);
    for (const [at, outcome] of answers.entries()) {
      if (outcome.error) continue;
      const before = await link.figuresAt(outcome.seq - 1);
      found.push({ target: asked[at].target, text: `${asked[at].text}: ${difference(before, outcome).toLowerCase()}`, rise: rise(before, outcome) });
    }
  }
  return found.sort((a, b) => a.rise - b.rise);
}
