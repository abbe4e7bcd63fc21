// The dialogs for an order: add one, or move, pin, change or cancel one. They do by keyboard what a drag does.

import { propose } from "./changes.js";
import { Dialog, button, field, fill, h, name, numberInput } from "./dom.js";
import { OrderFields } from "./fields.js";
import { deadline, total } from "./loads.js";
import { judge, movable, move, newTargets, whole } from "./moving.js";
import { amounts, count, place, time } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Target, Verdict } from "./moving.js" */
/** @import { Selection } from "./rows.js" */

/** The most commands in a transaction. */
const MOST_ITEMS = 1_000;

/** @param {Board} board */
export function addOrder(board) {
  const dialog = new Dialog("Add an order");
  const id = h("input", { required: true, pattern: ".*\\S.*" });
  const items = numberInput({ value: "1", min: "1", max: String(MOST_ITEMS), step: "1", required: true });
  const fields = new OrderFields(board.mirror, []);
  const act = () => {
    const [order, length] = [id.value.trim(), items.valueAsNumber];
    const commands = Array.from({ length }, (_, at) => fields.arrival(length > 1 ? `${order}.${at + 1}` : order));
    // The form stays under the quote, so that a refusal loses nothing that was typed.
    propose(board, { title: `Add ${order}`, verb: "Add", commands, then: () => dialog.close() });
  };
  dialog.show([h("div", { className: "fields" }, field("Order", id), field("Items", items), ...fields.elements)], { text: "Quote", act });
}

/** @type {(board: Board, selection: Selection) => void} */
function changeOrder(board, { name: order, items }) {
  const dialog = new Dialog("Change ", name(order));
  const fields = new OrderFields(board.mirror, items);
  const act = () => {
    const commands = items.flatMap((item) => fields.changes(item));
    if (commands.length === 0) return fill(dialog.alert, "Nothing has been changed.");
    propose(board, { title: `Change ${order}`, verb: "Change", commands, then: () => dialog.close() });
  };
  dialog.show([h("div", { className: "fields" }, ...fields.elements)], { text: "Quote", act });
}

/** @type {(board: Board, row: Selection) => void} */
export function openOrder(board, row) {
  const { mirror } = board;
  const all = whole(mirror, row);
  const dialog = new Dialog(name(row.name));
  const places = [...new Set(all.items.map(({ bin }) => place(bin)))].slice(0, 12).join(", ");
  const about = h("p", {}, `${count(all.items.length, "item")}: ${amounts(mirror, total(mirror, all.items))}. Now at: ${places}.`);
  if (!board.takesChanges) return dialog.show([about], null);

  const onlyHere = h("input", { type: "checkbox", checked: movable(mirror, row) === row });
  const chosen = () => (onlyHere.checked ? row : all);
  const bins = [...mirror.bins.values()].filter(({ number }) => all.items.some(({ bin }) => bin !== number));
  /** @type {{target: Target, text: string}[]} */
  const targets = [
    ...bins.sort((a, b) => a.number - b.number).map((bin) => {
      const leaves = deadline(bin);
      const text = `Bin ${bin.number} ${bin.type.name}${leaves === undefined ? "" : `, ${time(leaves)}`}${bin.sealed ? ", sealed" : ""}`;
      return { target: { bin: bin.number }, text };
    }),
    ...newTargets(mirror, all.items),
  ];
  const choice = h("select", { required: true }, h("option", { value: "" }, "Choose…"), ...targets.map(({ text }) => h("option", {}, text)));
  const answer = h("p", { className: "verdict", role: "status" });
  /** @type {?{target: Target, verdict: Promise<Verdict>}} */
  let asked = null;
  choice.onchange = onlyHere.onchange = async () => {
    const target = targets[choice.selectedIndex - 1]?.target;
    const own = (asked = target ? { target, verdict: judge(board, chosen().items, target) } : null);
    fill(answer, own && "…");
    const verdict = await own?.verdict;
    if (verdict && own === asked) fill(answer, h("span", { className: verdict.quoted ? "allowed" : "refused" }, `${verdict.quoted ? "✓" : "✕"} ${verdict.text}`));
  };
  const act = async () => {
    const [own, verdict] = [asked, await asked?.verdict];
    if (!own || !verdict?.quoted || !dialog.element.open) return;
    dialog.close();
    await move(board, chosen(), own.target, verdict);
  };

  /** @type {(text: string, act: (selection: Selection) => unknown) => HTMLElement} */
  const other = (text, act) => button(text, () => (dialog.close(), act(chosen())));
  /** @type {(op: "pin" | "unpin" | "depart", selection: Selection) => import("./wire.js").Command[]} */
  const each = (op, { items }) => items.map(({ id }) => ({ op, id }));
  const pin = all.items.every(({ pinned }) => pinned) ? "unpin" : "pin";
  dialog.show(
    [about, field("Move to", choice), all.items.length > row.items.length && h("label", {}, onlyHere, ` Only the ${row.items.length} items of this row`), answer],
    { text: "Move", act },
    other(pin === "pin" ? "Pin" : "Unpin", (own) => board.carryOut({ op: "transaction", commands: each(pin, own) }, `${own.name} is ${pin}ned.`)),
    other("Change…", (own) => changeOrder(board, own)),
    other("Cancel order…", (own) => propose(board, { title: `Cancel ${own.name}`, verb: "Cancel order", commands: each("depart", own) })),
  );
}
