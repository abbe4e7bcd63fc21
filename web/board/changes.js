// A change is quoted first, shown, and then confirmed under `if_seq`, so that what was shown comes true.

import { Refusal, call, pathOf, send } from "./api.js";
import { Dialog, button, fill, h, listed, name } from "./dom.js";
import { costOf, fillOf } from "./loads.js";
import { DOCK } from "./wire.js";
import { amount, count, difference, instructions, number, reason } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Child } from "./dom.js" */
/** @import { Mirror } from "./mirror.js" */
/** @import { Command, Figures, Outcome } from "./wire.js" */

/**
 * @typedef {{commands: Command[], outcome: Outcome, before: Figures}} Quote
 * @typedef {object} Change
 * @property {string} title
 * @property {string} verb The text of the button that confirms it.
 * @property {string} [about]
 * @property {Command[] | (() => Promise<Quote>)} commands Or a way to quote it, if they depend on the plan.
 * @property {(outcome: Outcome) => unknown} [then]
 */

const LINES = 100;

/** @type {(board: Board, commands: Command[]) => Promise<Quote>} */
export async function quote(board, commands) {
  /** @type {Outcome} */
  const outcome = await call("POST", `${pathOf(board.pool)}/commands`, { op: "quote", commands });
  return { commands, outcome, before: await board.figuresAt(outcome.seq - 1) };
}

/** @type {(board: Board, quoted: Quote, isGuarded: boolean, onRetry: () => void) => Promise<Outcome>} */
export function accept(board, { commands, outcome }, isGuarded, onRetry) {
  return send(board.pool, { op: "transaction", commands, ...(isGuarded && { if_seq: outcome.seq - 1 }) }, onRetry);
}

/** @type {(error: unknown) => boolean} */
export const isStale = (error) => error instanceof Refusal && error.code === "stale";

export const RETRYING = "No answer yet. Sending it again; it will not be done twice.";

/**
 * Shows what a change would do, and asks. If the plan changes meanwhile, it says so and quotes again. On a
 * busy pool that could go on for ever, so it then also offers to carry the change out unguarded.
 * @param {Board} board
 * @param {Change} change
 * @param {boolean} [hasChanged] Whether the plan has already changed under an earlier quote.
 */
export async function propose(board, { title, verb, about, commands, then }, hasChanged = false) {
  const dialog = new Dialog(name(title));
  /** @type {(error: unknown) => void} */
  const fail = (error) => {
    fill(dialog.alert, reason(board.mirror, error));
    dialog.show([], null);
    if (!dialog.element.open) board.say(`${title}: ${reason(board.mirror, error)}`, true);
  };

  /** @type {(isAgain: boolean) => Promise<void>} */
  const ask = async (isAgain) => {
    fill(dialog.alert, isAgain && "Someone else has changed the plan, so nothing was done. This is the new outcome.");
    dialog.show([h("p", { className: "quiet" }, "Working it out…")], null);
    const quoted = await (Array.isArray(commands) ? quote(board, commands) : commands());
    const anyway = button(`${verb} even if the plan changes again`, () => confirm(quoted, false));
    const body = [about && h("p", {}, about), ...describe(board.mirror, quoted)];
    dialog.show(body, { text: verb, act: () => confirm(quoted, true) }, isAgain && anyway);
  };

  /** @type {(quoted: Quote, isGuarded: boolean) => Promise<void>} */
  const confirm = async (quoted, isGuarded) => {
    fill(dialog.alert);
    dialog.show([h("p", { className: "quiet" }, "Sending…")], null);
    try {
      const outcome = await accept(board, quoted, isGuarded, () => fill(dialog.alert, RETRYING));
      dialog.close();
      board.say(`${title}: done.`);
      then?.(outcome);
    } catch (error) {
      if (isStale(error) && dialog.element.open) await ask(true).catch(fail);
      else fail(error);
    }
  };
  await ask(hasChanged).catch(fail);
}

/** @type {(mirror: Mirror, quoted: Quote) => Child[]} */
function describe(mirror, { commands, outcome, before }) {
  const { released = [], late = [], cost, bins } = outcome;
  const steps = instructions(outcome, commands, mirror.origins(commands));
  const bill = cost === undefined ? "" : `the bill is ${number(cost)}, with `;
  /** @type {(title: string, tag: "ol" | "ul", lines: HTMLElement[]) => Child[]} */
  const section = (title, tag, lines) => (lines.length ? [h("h3", {}, title), h(tag, { tabIndex: 0 }, ...lines)] : []);
  return [
    h("p", { className: "verdict" }, h("b", {}, `${difference(before, outcome)}.`), ` Afterwards ${bill || "the plan has "}${count(bins, "bin")}.`),
    commands[0].op === "release" && released.length === 0 && h("p", {}, "Nothing has to leave by then."),
    ...section(`Leaving: ${count(released.length, "bin")}`, "ul", listed(released, LINES, (bin) => leaving(mirror, outcome, bin))),
    ...section(`Late: ${count(late.length, "item")}`, "ul", listed(late, LINES, (id) => [name(id)])),
    ...section(`To do: ${count(outcome.moves.length, "move")}`, "ol", listed(steps, LINES, (line) => line)),
  ];
}

/** @type {(mirror: Mirror, outcome: Outcome, bin: number) => Child[]} A released bin, as the moves leave it. */
function leaving(mirror, { moves, opened = [] }, bin) {
  const type = mirror.bins.get(bin)?.type ?? mirror.types.get(opened.find((own) => own.bin === bin)?.type ?? "");
  if (!type) return [`Bin ${bin}`];
  const held = new Set(mirror.bins.get(bin)?.items);
  for (const { id, to } of moves) {
    const item = mirror.items.get(id);
    if (item) held[(to ?? DOCK) === bin ? "add" : "delete"](item);
  }
  const fills = fillOf(mirror, type, [...held]).map(({ used, capacity }, at) => `${number(used)} of ${amount(mirror, capacity, at)}`);
  const cost = costOf(mirror, type, [...held]);
  return [`Bin ${bin} `, name(type.name), `: ${fills.join(", ")}`, cost !== undefined && `, cost ${number(cost)}`];
}
