// A change is quoted first, shown, and then confirmed under `if_seq`, so that what was shown comes true.

import { Refusal, call, pathOf, send } from "./api.js";
import { Dialog, button, fill, h, name, quiet } from "./dom.js";
import { lateness, preview } from "./preview.js";
import { difference, reason } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Command, Outcome } from "./wire.js" */

/**
 * @typedef {object} Change
 * @property {string} title
 * @property {string} verb The text of the button that confirms it.
 * @property {() => Command[]} commands For the plan as it is now. It is asked again whenever that has changed.
 * @property {() => string[]} [warnings] Likewise.
 * @property {string} [about]
 * @property {string} [advice] What to do if it is refused.
 * @property {boolean} [isUndoable]
 * @property {(outcome: Outcome) => unknown} [then]
 *
 * @typedef {{commands: Command[], outcome: Outcome, gist: string, warnings: string[], shown: HTMLElement[]}} Quote
 */

/** How often a change is tried again because other steps came between. */
const TRIES = 3;

/** @type {(error: unknown, code: string) => boolean} */
const is = (error, code) => error instanceof Refusal && error.code === code;

/** @type {(message: string) => Refusal} One that the board makes itself. */
export const refusal = (message) => new Refusal({ code: "board", message });

/** @type {(link: Link, change: Change) => Promise<Quote>} */
export async function quote(link, change) {
  for (let tries = 0, skipped = 1; ; ) {
    const [commands, seen, fresh] = [change.commands(), link.mirror.seq, link.mirror.highestBin + 1];
    if (commands.length === 0) throw refusal("there is nothing to change");
    try {
      /** @type {Outcome} */
      const outcome = await call("POST", `${pathOf(link.pool)}/commands`, { op: "quote", commands });
      const before = await link.figuresAt(outcome.seq - 1);
      const isBehind = link.mirror.seq > seen && JSON.stringify(commands) !== JSON.stringify(change.commands());
      if (isBehind && ++tries < TRIES) continue;
      const warnings = [...(change.warnings?.() ?? []), ...lateness(link.mirror, commands, outcome)];
      return { commands, outcome, gist: difference(before, outcome), warnings, shown: preview(link.mirror, commands, outcome, before) };
    } catch (error) {
      // The state does not say which numbers have been dispatched, but a quote does.
      if (!is(error, "dispatched") || commands.every(({ bin }) => bin !== fresh)) throw error;
      link.mirror.highestBin += skipped;
      skipped *= 2;
    }
  }
}

/** @type {(link: Link, change: Change, command: Command) => Promise<void>} */
async function commit(link, { title, isUndoable, then }, command) {
  const outcome = await send(link.pool, command);
  link.say(`${title}: done.`);
  // It has happened, whatever becomes of the stream.
  await link.figuresAt(outcome.seq).catch(() => {});
  if (isUndoable) link.onUndoable(title, outcome.seq);
  then?.(outcome);
}

/** @type {(quoted: Quote) => string} */
const allOf = ({ warnings, shown }) => [...warnings, ...shown.map(({ textContent }) => textContent)].join();

/**
 * Carries out what was quoted. Steps that have come between are no obstacle, as long as the part that the
 * dispatcher has seen stays the same. If it does not, or the steps keep coming, this returns the new quote.
 * @type {(link: Link, change: Change, quoted: Quote, seen: (quoted: Quote) => string) => Promise<Quote | undefined>}
 */
export async function accept(link, change, quoted, seen) {
  let latest = quoted;
  for (let tries = 0; tries < TRIES && seen(latest) === seen(quoted); tries++) {
    try {
      return void (await commit(link, change, { op: "transaction", commands: latest.commands, if_seq: latest.outcome.seq - 1 }));
    } catch (error) {
      if (!is(error, "stale")) throw error;
      latest = await quote(link, change);
    }
  }
  return latest;
}

/**
 * Shows what a change would do, and asks. If that is no longer so when it is confirmed, it asks again. On a
 * busy pool that could go on for ever, so it then also offers to carry the change out unguarded.
 * @param {Link} link
 * @param {Change} change
 * @param {Quote} [again] A quote that has taken the place of an earlier one.
 */
export async function propose(link, change, again) {
  const { title, verb, about, advice = "" } = change;
  const dialog = new Dialog(name(title));
  /** @type {(text: string, work: () => Promise<Quote | void>, isAgain?: boolean) => Promise<void>} Work without a quote is the end. */
  const wait = async (text, work, isAgain = true) => {
    fill(dialog.alert);
    dialog.show([quiet(text)], null);
    try {
      const quoted = await work();
      if (!quoted) return dialog.close();
      if (isAgain && !dialog.element.open) return link.complain(`${title}: the plan has changed, so nothing was done.`);
      ask(quoted, isAgain);
    } catch (error) {
      fill(dialog.alert, `${reason(error, link.mirror)} ${error instanceof Refusal ? advice : ""}`.trim());
      dialog.show([], null);
      if (!dialog.element.open) link.complain(`${title}: ${reason(error, link.mirror)}`);
    }
  };

  /** @type {(quoted: Quote, isAgain: boolean) => void} */
  const ask = (quoted, isAgain) => {
    fill(dialog.alert, isAgain && "Someone else has changed the plan, so nothing was done. This is the new outcome.");
    const unguarded = async () => commit(link, change, { op: "transaction", commands: change.commands() });
    const anyway = button(`${verb} even if the plan changes again`, () => wait("Sending…", unguarded));
    const body = [about && h("p", {}, about), ...quoted.warnings.map((text) => h("p", { className: "warning" }, text)), ...quoted.shown];
    dialog.show(body, { text: verb, act: () => wait("Sending…", () => accept(link, change, quoted, allOf)) }, isAgain && anyway);
  };
  await wait("Working it out…", async () => again ?? quote(link, change), again !== undefined);
}

/** @type {(link: Link, change: Omit<Change, "verb">) => Promise<void>} For a change that needs no quote. */
export async function carryOut(link, change) {
  try {
    for (let tries = 0; ; tries++) {
      const [commands, { seq }, own] = [change.commands(), link.mirror, { verb: "", ...change }];
      if (commands.length === 0) return;
      if (!link.takesChanges) return void (await Promise.all(commands.map((command) => commit(link, own, command))));
      try {
        return await commit(link, own, { op: "transaction", commands, if_seq: tries < TRIES ? seq : undefined });
      } catch (error) {
        if (!is(error, "stale")) throw error;
        await link.figuresAt(seq + 1);
      }
    }
  } catch (error) {
    link.complain(`${change.title}: ${reason(error, link.mirror)}`);
  }
}
