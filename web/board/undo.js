// Takes back this page's last change, by a new step.

import { propose, refusal } from "./changes.js";
import { byId } from "./dom.js";
import { DOCK, MOST_COMMANDS } from "./wire.js";

/** @import { Link } from "./link.js" */
/** @import { Copy, Mirror, Trace } from "./mirror.js" */
/** @import { Command } from "./wire.js" */

/** @param {Link} link */
export function offerUndo(link) {
  const control = byId("undo");
  link.onUndoable = (title, seq) => {
    const trace = link.mirror.traces.get(seq);
    [control.hidden, control.title] = [!trace, title];
    if (!trace) return;
    control.onclick = () =>
      propose(link, {
        title: `Undo “${title}”`,
        verb: "Undo",
        advice: "The plan has gone on too far to undo this.",
        commands: () => inverse(link.mirror, trace),
        then: () => (control.hidden = true),
      });
  };
}

/** @type {(item: Copy) => {labels: Record<string, string>} & Pick<Copy, "types" | "ready" | "due" | "penalty" | "move_cost">} */
export const attributesOf = ({ labels, types, ready, due, penalty, move_cost }) => ({ labels: Object.fromEntries(labels), types, ready, due, penalty, move_cost });

/** @type {(...parts: unknown[]) => boolean} */
const differ = (one, other) => JSON.stringify(one) !== JSON.stringify(other);

/** @type {(item?: Copy) => unknown} All but its place. */
const contents = (item) => item && [item.sizes, attributesOf(item), item.pinned];

/** @type {(mirror: Mirror, trace: Trace) => Command[]} */
function inverse(mirror, trace) {
  const { step, items } = trace;
  const byHand = new Set(step.effects.flatMap((own) => (own.kind === "item_moved" && own.cause === "by_hand" ? [own.id] : [])));
  /** @type {Command[][]} Those for the items that the step was about, and for those that the pool moved. */
  const [own, others] = [timeBack(mirror, trace), []];
  for (const [id, [before, after]] of items) {
    const [now, isOwn] = [mirror.copy(id), byHand.has(id) || differ(contents(before), contents(after))];
    if (!differ(contents(now), contents(after)) && (isOwn || now?.bin === after?.bin)) {
      (isOwn ? own : others).push(...restoring(id, now, before));
    } else if (isOwn) {
      throw refusal(`${(before ?? after)?.order ?? id} has ${now ? "been changed" : "left the plan"} since`);
    }
    if (byHand.has(id) && now?.bin !== after?.bin) throw refusal(`${now?.order ?? id} has been moved since`);
  }
  return own.length + others.length > MOST_COMMANDS ? own : [...own, ...others];
}

/** @type {(mirror: Mirror, trace: Trace) => Command[]} For a release: its seals, its time, and the runs that it let lapse. */
function timeBack(mirror, { step, stock, releasedUntil }) {
  const release = step.effects.find((own) => own.kind === "released");
  if (!release) return [];
  if (mirror.releasedUntil !== release.until) throw refusal("there has been another release since");
  /** @type {Command[]} */
  const commands = step.effects.flatMap((own) => (own.kind === "bin_sealed" ? [{ op: "unseal", bin: own.bin }] : []));
  if (releasedUntil !== release.until) commands.push({ op: "rewind", to: releasedUntil });
  for (const [type, before = 0] of stock) {
    const add = before - (mirror.types.get(type)?.stock ?? before);
    if (add > 0) commands.push({ op: "stock", type, add });
  }
  return commands;
}

/** @type {(id: string, now: Copy | undefined, before: Copy | undefined) => Command[]} */
function restoring(id, now, before) {
  if (!before) return [{ op: "depart", id }];
  const { sizes: size, bin, type, pinned } = before;
  /** @type {Command[]} */
  const commands = [];
  if (!now) commands.push({ op: "arrive", id, size, ...attributesOf(before), ...(bin !== DOCK && { bin, type }) });
  if (now && now.bin !== bin) commands.push({ op: "move", id, bin, type, pin: pinned });
  else if ((now?.pinned ?? false) !== pinned) commands.push({ op: pinned ? "pin" : "unpin", id });
  if (now && differ(now.sizes, size)) commands.push({ op: "resize", id, size });
  if (now && differ(attributesOf(now), attributesOf(before))) {
    const cleared = Object.entries(attributesOf(before)).map(([field, value]) => [field, value ?? null]);
    commands.push({ op: "update", id, ...Object.fromEntries(cleared) });
  }
  return commands;
}
