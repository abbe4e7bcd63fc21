// The dialogs that plan the whole pool: release and rebalance.

import { addressOf } from "./api.js";
import { propose } from "./changes.js";
import { DAY_SECONDS, fullTime, stamp } from "./clock.js";
import { Dialog, Invalid, choice, field, fields, h } from "./dom.js";
import { TimeInput, countIn, needed, numberInput } from "./inputs.js";
import { deadline } from "./loads.js";
import { moment } from "./wire.js";
import { count } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Mirror } from "./mirror.js" */
/** @import { Command, Outcome, Time } from "./wire.js" */

/** @type {(mirror: Mirror) => Time[]} The times still to come at which something must leave, in order. */
function deadlines(mirror) {
  const all = [...[...mirror.bins.values()].map(deadline), ...[...mirror.waiting].map(({ due }) => due)];
  return all.flatMap((own) => (own === undefined || mirror.hasPassed(own) ? [] : [own])).sort((a, b) => moment(a) - moment(b));
}

/**
 * Whether a time is so far beyond the expected one that it may be mistyped. For timestamps that is a week. Numbers
 * have no unit, so it is twice the span of the pool's times.
 * @type {(mirror: Mirror, expected: Time, given: Time) => boolean}
 */
function isJump(mirror, expected, given) {
  const span = moment(deadlines(mirror).at(-1) ?? expected) - moment(mirror.releasedUntil ?? expected);
  return moment(given) - moment(expected) > (typeof given === "string" ? 7 * DAY_SECONDS : 2 * (span || Math.abs(moment(expected)) || 1));
}

/** @param {Link} link */
export function release(link) {
  const { mirror } = link;
  const expected = deadlines(mirror)[0] ?? mirror.releasedUntil ?? (mirror.countsTime ? 0 : stamp(new Date()));
  const [at, until, most] = [new TimeInput(mirror.countsTime, expected), new TimeInput(mirror.countsTime), movesInput()];
  const meant = h("input", { type: "checkbox" });
  const [dialog, question] = [new Dialog("Release"), choice("Yes, that time is right", meant)];
  question.hidden = true;
  at.input.oninput = until.input.oninput = () => ([question.hidden, meant.checked] = [true, false]);
  /** @param {Outcome} outcome */
  const then = ({ released = [] }) => {
    dialog.close();
    const list = h("a", { href: addressOf(link.pool, "floor") }, "Open the loading list");
    link.say(`Release: done. ${count(released.length, "bin")} to load. `, released.length > 0 && list);
  };
  const act = () => {
    /** @type {Command} */
    const command = { op: "release", at: needed(at.input, at.value), until: until.value, max_moves: countIn(most) };
    const far = [at, until].find(({ value }) => value !== undefined && isJump(mirror, expected, value));
    if (far && !meant.checked) {
      question.hidden = false;
      throw new Invalid(far.input, `${fullTime(far.value ?? "")} is long after ${fullTime(expected)}. All that is due by then would have to leave. Is it right?`);
    }
    propose(link, { title: `Release at ${fullTime(command.at)}`, verb: "Release", commands: () => [command], isUndoable: true, then });
  };
  const about = "This chooses what leaves, and seals those bins. They take all that is due before the next chance.";
  const all = fields(field("Bins leave at", at.input), field("The next chance is after", until.input), field("Most moves", most));
  dialog.show([h("p", {}, about), all, question], { text: "Show the outcome", act });
}

/** @param {Link} link */
export function rebalance(link) {
  const loads = h("select", {}, ...["leave the loads as they come", "even the loads", "gather the free room, for long offcuts"].map((text) => h("option", {}, text)));
  const [dialog, most] = [new Dialog("Rebalance"), movesInput()];
  const act = () => {
    /** @type {Command} */
    const command = { op: "rebalance", max_moves: countIn(most), even: loads.selectedIndex === 1, gather_waste: loads.selectedIndex === 2 };
    propose(link, { title: "Rebalance", verb: "Rebalance", commands: () => [command], then: () => dialog.close() });
  };
  const about = "This looks for the cheapest plan. Pinned items and sealed bins stay as they are.";
  dialog.show([h("p", {}, about), fields(field("Most moves", most), field("At no more cost", loads))], { text: "Show the outcome", act });
}

const movesInput = () => numberInput(undefined, { placeholder: "any number" });
