// One bin: what it is, when it leaves, how full it is, what it holds, and what can be done with it.

import { addressOf } from "./api.js";
import { carryOut, propose } from "./changes.js";
import { time } from "./clock.js";
import { button, h, name } from "./dom.js";
import { drain } from "./drain.js";
import { costOf, fillOf, labelsOf, valuesUnder, windowOf } from "./loads.js";
import { rows, tag } from "./rows.js";
import { fills, number } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Link } from "./link.js" */
/** @import { Bin, Item, Mirror } from "./mirror.js" */
/** @import { BinType } from "./wire.js" */

/** A card names this many values of each rule's label. */
const VALUES = 6;

/** @type {(board: Board, bin: Bin) => HTMLElement} */
export function card(board, bin) {
  const { mirror } = board;
  const items = [...bin.items];
  const cost = costOf(mirror, bin.type, items);
  const rules = labelsOf(mirror, []);
  const isShared = (/** @type {string} */ label) => items.every(({ labels }) => labels.get(label) === items[0].labels.get(label));
  const said = rules.map(({ label }) => label).filter(isShared);
  const made = h(
    "article",
    { className: bin.sealed ? "card sealed" : "card", ariaLabel: `Bin ${bin.number}` },
    h(
      "header",
      {},
      h("h3", {}, `Bin ${bin.number} `, name(bin.type.name), bin.sealed && tag("sealed", "sealed")),
      cost !== undefined && h("span", { className: "size" }, `cost ${number(cost)}`),
    ),
    departure(bin, items),
    meters(mirror, bin.type, items),
    ...rules.map((rule) => {
      const [{ label, max_values = 0 }, values] = [rule, valuesUnder(items, rule)];
      const shown = values.slice(0, VALUES).join(", ") + (values.length > VALUES ? ", …" : "");
      const limit = max_values > 1 ? ` (${values.length} of ${max_values})` : "";
      return values.length > 0 && h("p", { className: "values" }, h("span", { className: "quiet" }, `${label} `), name(shown), limit);
    }),
    h("div", { className: "actions" }, ...actions(board.link, bin)),
    rows(board, String(bin.number), items, said),
  );
  made.dataset.bin = String(bin.number);
  return made;
}

/** @type {(bin: Bin, items: Item[]) => HTMLElement | false} */
function departure({ type, released: leaves = type.leaves }, items) {
  const { ready, due } = windowOf(items);
  if (leaves !== undefined) return h("p", {}, "Leaves at ", h("b", {}, time(leaves)));
  const from = ready !== undefined && h("span", { className: "quiet from" }, `ready ${time(ready)}`);
  return due === undefined ? from && h("p", {}, from) : h("p", {}, "Leave by ", h("b", {}, time(due)), " ", from);
}

/** @type {(mirror: Mirror, type: BinType, items: Item[]) => HTMLElement} */
function meters(mirror, type, items) {
  const texts = fills(mirror, type, items);
  const lines = fillOf(mirror, type, items).flatMap(({ used, capacity }, at) => [
    h("progress", { max: capacity || 1, value: used, ariaLabel: mirror.dimensions[at] || "Fill" }),
    h("span", {}, texts[at]),
  ]);
  return h("div", { className: "meters" }, ...lines);
}

/** @type {(link: Link, bin: Bin) => (HTMLElement | false)[]} */
function actions(link, { number: bin, sealed, released }) {
  /** @type {(text: string, act: () => unknown, properties?: Partial<HTMLButtonElement>) => HTMLElement} */
  const action = (text, act, properties) =>
    button(text, act, { name: `${text} ${bin}`, ariaLabel: `${text} bin ${bin}`, className: "change", ...properties });
  /** @type {(verb: string, op: "dispatch" | "seal" | "unseal") => import("./changes.js").Change} */
  const change = (verb, op) => ({ title: `${verb} bin ${bin}`, verb, commands: () => [{ op, bin }] });
  const seal = sealed ? change("Unseal", "unseal") : change("Seal", "seal");
  const dispatch = { ...change("Dispatch", "dispatch"), about: "It has left, and its items leave the board." };
  return [
    sealed && action("Dispatch", () => propose(link, dispatch), { className: "change main" }),
    action(seal.verb, () => (released === undefined ? carryOut : propose)(link, seal), { name: `seal ${bin}` }),
    action("Drain", () => drain(link, bin)),
    h("a", { href: `${addressOf(link.pool, "floor")}#${bin}`, ariaLabel: `Loading list of bin ${bin}` }, "Loading list"),
  ];
}
