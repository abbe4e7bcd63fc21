// The dialogs that plan the whole pool: release and rebalance.

import { propose } from "./changes.js";
import { Dialog, field, h, numberIn, numberInput } from "./dom.js";
import { TimeInput } from "./fields.js";
import { deadline } from "./loads.js";
import { printBins } from "./print.js";
import { moment } from "./wire.js";
import { time } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Outcome } from "./wire.js" */

/** @param {Board} board */
export function release(board) {
  const { mirror } = board;
  const deadlines = [...[...mirror.bins.values()].map(deadline), ...[...mirror.waiting].map(({ due }) => due)];
  const ahead = deadlines.flatMap((own) => (own === undefined || mirror.hasPassed(own) ? [] : [own]));
  const now = mirror.countsTime ? 0 : new Date().toISOString();
  const at = new TimeInput(mirror, ahead.sort((a, b) => moment(a) - moment(b))[0] ?? mirror.releasedUntil ?? now);
  const [until, most] = [new TimeInput(mirror), movesInput()];
  at.input.required = true;
  const dialog = new Dialog("Release");
  /** @param {Outcome} outcome */
  const then = ({ released = [] }) => {
    dialog.close();
    if (released.length) printBins(board, released);
  };
  const act = () => {
    /** @type {import("./wire.js").Command} */
    const command = { op: "release", at: at.value ?? "", until: until.value, max_moves: numberIn(most) };
    propose(board, { title: `Release at ${time(at.value ?? "")}`, verb: "Release", commands: [command], then });
  };
  const about = "This chooses what leaves, and seals those bins. They take all that is due before the next chance.";
  const fields = [field("Bins leave at", at.input), field("The next chance is after", until.input), field("Most moves", most)];
  dialog.show([h("p", {}, about), h("div", { className: "fields" }, ...fields)], { text: "Show the outcome", act });
}

/** @param {Board} board */
export function rebalance(board) {
  const [most, even] = [movesInput(), h("input", { type: "checkbox" })];
  const dialog = new Dialog("Rebalance");
  const act = () => {
    /** @type {import("./wire.js").Command} */
    const command = { op: "rebalance", max_moves: numberIn(most), ...(even.checked && { even: true }) };
    propose(board, { title: "Rebalance", verb: "Rebalance", commands: [command], then: () => dialog.close() });
  };
  const about = "This looks for the cheapest plan. Pinned items and sealed bins stay as they are.";
  dialog.show([h("p", {}, about), field("Most moves", most), h("label", {}, even, " Then even the loads")], { text: "Show the outcome", act });
}

const movesInput = () => numberInput({ step: "1", placeholder: "any number" });
