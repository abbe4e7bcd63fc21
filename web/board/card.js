// One bin: what it is, when it leaves, how full it is, what it holds, and what can be done with it.

import { propose } from "./changes.js";
import { button, h, name } from "./dom.js";
import { costOf, fillOf, valuesUnder, windowOf } from "./loads.js";
import { printBins } from "./print.js";
import { rows, tag } from "./rows.js";
import { amount, number, time } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Bin, Item, Mirror } from "./mirror.js" */
/** @import { BinType } from "./wire.js" */

/** A card names this many values of each rule's label. */
const VALUES = 6;

/** @type {(board: Board, bin: Bin) => HTMLElement} */
export function card(board, bin) {
  const { mirror } = board;
  const items = [...bin.items];
  const cost = costOf(mirror, bin.type, items);
  const isShared = (/** @type {string} */ label) => items.every(({ labels }) => labels.get(label) === items[0].labels.get(label));
  const said = (mirror.settings.rules ?? []).map(({ label }) => label).filter(isShared);
  const made = h(
    "article",
    { className: bin.sealed ? "card sealed" : "card", ariaLabel: `Bin ${bin.number}` },
    h(
      "header",
      {},
      h("h3", {}, `Bin ${bin.number} `, name(bin.type.name), bin.sealed && tag("sealed", "sealed")),
      cost !== undefined && h("span", { className: "size" }, `cost ${number(cost)}`),
    ),
    departure(bin.type, items),
    meters(mirror, bin.type, items),
    ...(mirror.settings.rules ?? []).map((rule) => {
      const [{ label, max_values = 0 }, values] = [rule, valuesUnder(items, rule)];
      const shown = values.slice(0, VALUES).join(", ") + (values.length > VALUES ? ", …" : "");
      const limit = max_values > 1 ? ` (${values.length} of ${max_values})` : "";
      return values.length > 0 && h("p", { className: "values" }, h("span", { className: "quiet" }, `${label} `), name(shown), limit);
    }),
    h("div", { className: "actions" }, ...actions(board, bin)),
    rows(board, String(bin.number), items, said),
  );
  made.dataset.bin = String(bin.number);
  return made;
}

/** @type {(type: BinType, items: Item[]) => HTMLElement | false} */
function departure({ leaves }, items) {
  const { ready, due } = windowOf(items);
  if (leaves !== undefined) return h("p", {}, "Leaves at ", h("b", {}, time(leaves)));
  const from = ready !== undefined && h("span", { className: "quiet from" }, `ready ${time(ready)}`);
  return due === undefined ? from && h("p", {}, from) : h("p", {}, "Leave by ", h("b", {}, time(due)), " ", from);
}

/** @type {(mirror: Mirror, type: BinType, items: Item[]) => HTMLElement} */
function meters(mirror, type, items) {
  const lines = fillOf(mirror, type, items).flatMap(({ used, capacity }, at) => [
    h("progress", { max: capacity || 1, value: used, ariaLabel: mirror.dimensions[at] || "Fill" }),
    h("span", {}, `${number(used)} of ${amount(mirror, capacity, at)}`),
  ]);
  return h("div", { className: "meters" }, ...lines);
}

/** @type {(board: Board, bin: Bin) => (HTMLElement | false)[]} */
function actions(board, { number: bin, sealed }) {
  /** @type {(text: string, act: () => unknown, properties?: Partial<HTMLButtonElement>) => HTMLElement} */
  const action = (text, act, properties) =>
    button(text, act, { name: `${text} ${bin}`, ariaLabel: `${text} bin ${bin}`, className: "change", ...properties });
  /** @type {(op: "dispatch" | "drain", verb: string, about: string) => () => unknown} */
  const asking = (op, verb, about) => () =>
    propose(board, { title: `${verb} bin ${bin}`, verb, about, commands: [{ op, bin }] });
  const seal = sealed ? "Unseal" : "Seal";
  const op = sealed ? "unseal" : "seal";
  return [
    sealed && action("Dispatch", asking("dispatch", "Dispatch", "It has left, and its items leave the board."), { className: "change main" }),
    action(seal, () => board.carryOut({ op, bin }, `Bin ${bin} is ${op}ed.`), { name: `seal ${bin}` }),
    action("Drain", asking("drain", "Drain", "Its items go into other bins, and it is taken out of stock.")),
    action("Print", () => printBins(board, [bin]), { className: "" }),
  ];
}
