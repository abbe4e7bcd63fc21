// The dialogs for an order: add one, or move, pin, change or cancel one. They do by keyboard what a drag does.

import { carryOut, propose } from "./changes.js";
import { Dialog, button, choice, field, fields, fill, h, name } from "./dom.js";
import { OrderFields } from "./fields.js";
import { countIn, isChanged, needed, numberInput } from "./inputs.js";
import { total } from "./loads.js";
import { judge, move, offers } from "./moving.js";
import { itemsOf, liveItems, movable, part } from "./selection.js";
import { attributesOf } from "./undo.js";
import { DOCK, MOST_COMMANDS } from "./wire.js";
import { amounts, compare, count, place, reason, some } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Item, Mirror } from "./mirror.js" */
/** @import { Offer } from "./moving.js" */
/** @import { Selection } from "./selection.js" */
/** @import { Command } from "./wire.js" */

/** @type {(mirror: Mirror, order: string, like: Item, length: number) => Command[]} Their ids are the order's name with a free number. */
function arrivals(mirror, order, like, length) {
  const ids = length === 1 && !mirror.items.has(order) && mirror.members(order).length === 0 ? [order] : [];
  for (let number = mirror.members(order).length + 1; ids.length < length; number++) {
    if (!mirror.items.has(`${order}.${number}`)) ids.push(`${order}.${number}`);
  }
  return ids.map((id) => ({ op: "arrive", id, size: like.sizes, ...attributesOf(like) }));
}

/** @param {Link} link */
export function addOrder(link) {
  const dialog = new Dialog("Add an order");
  const [named, many, own] = [h("input", { required: true }), numberInput(1, { required: true }), new OrderFields(link.mirror, [])];
  const act = () => {
    const [order, length] = [needed(named, named.value.trim()), needed(many, countIn(many, 1, MOST_COMMANDS))];
    const like = own.read()({ id: "", bin: DOCK, pinned: false, sizes: [], labels: new Map([[link.mirror.orderRule.label, order]]) });
    // The form stays under the quote, so that a refusal loses nothing that was typed.
    propose(link, {
      title: `Add ${order}`,
      verb: "Add",
      commands: () => arrivals(link.mirror, order, like, length),
      warnings: () => (link.mirror.members(order).length ? [`There is an order ${order} already. This adds to it.`] : []),
      isUndoable: true,
      then: () => dialog.close(),
    });
  };
  dialog.show([fields(field("Order", named), field("Items", many), ...own.elements)], { text: "Quote", act });
}

/** @type {(before: Item, after: Item) => Command[]} */
function changes(before, after) {
  const [{ id }, was] = [before, new Map(Object.entries(attributesOf(before)))];
  const update = Object.entries(attributesOf(after)).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(was.get(key)));
  /** @type {Command[]} */
  const commands = after.sizes.some((size, at) => size !== before.sizes[at]) ? [{ op: "resize", id, size: after.sizes }] : [];
  if (update.length) commands.push({ op: "update", id, ...Object.fromEntries(update.map(([key, value]) => [key, value ?? null])) });
  return commands;
}

/** @type {(link: Link, selection: Selection) => void} */
function changeOrder(link, selection) {
  const [dialog, { order }, first] = [new Dialog("Change ", name(selection.name)), selection, itemsOf(link.mirror, selection)];
  const [many, own] = [numberInput(first.length), new OrderFields(link.mirror, first)];
  const act = () => {
    const [edited, wanted] = [own.read(), isChanged(many) ? needed(many, countIn(many, 1, MOST_COMMANDS)) : undefined];
    /** @type {() => Command[]} */
    const commands = () => {
      const { mirror } = link;
      // Those in sealed bins are the last to go.
      const isLoose = (/** @type {Item} */ { bin }) => Number(!mirror.bins.get(bin)?.sealed);
      const items = liveItems(mirror, selection).sort((a, b) => isLoose(a) - isLoose(b) || compare(a.id, b.id));
      const kept = items.slice(0, wanted);
      return [
        ...items.slice(kept.length).map(({ id }) => /** @type {const} */ ({ op: "depart", id })),
        ...kept.flatMap((item) => changes(item, edited(item))),
        ...arrivals(mirror, order ?? "", edited(kept[kept.length - 1]), (wanted ?? 0) - kept.length),
      ];
    };
    const warnings = () => {
      const items = itemsOf(link.mirror, selection);
      const isRecounted = wanted !== undefined && items.length !== first.length;
      return [...own.conflicts(items), ...(isRecounted ? [`Someone else has made it ${count(items.length, "item")} meanwhile.`] : [])];
    };
    propose(link, { title: `Change ${selection.name}`, verb: "Change", commands, warnings, isUndoable: true, then: () => dialog.close() });
  };
  dialog.show([fields(order !== undefined && field("Items", many), ...own.elements)], { text: "Quote", act });
}

/** @type {(link: Link, row: Selection) => void} */
export function openOrder(link, row) {
  const { mirror } = link;
  const [dialog, all] = [new Dialog(name(row.name)), itemsOf(mirror, row)];
  const places = some([...new Set(all.map(({ bin }) => place(bin)))]);
  const about = h("p", {}, `${count(all.length, "item")}: ${amounts(mirror, total(mirror, all))}. Now at: ${places}.`);
  if (!link.takesChanges) return dialog.show([about], null);

  const onlyHere = h("input", { type: "checkbox", checked: movable(mirror, row).order === undefined });
  const targets = h("select", { required: true });
  /** @type {{selection: Selection, found: Offer[]}} */
  let listing = { selection: row, found: [] };
  const list = (onlyHere.onchange = async () => {
    const own = (listing = { selection: onlyHere.checked ? part(row) : movable(mirror, row), found: /** @type {Offer[]} */ ([]) });
    const show = (/** @type {string} */ first) => fill(targets, h("option", { value: "" }, first), ...own.found.map(({ text }) => h("option", {}, text)));
    show("Looking…");
    own.found = await offers(link, own.selection).catch((error) => (fill(dialog.alert, reason(error, mirror)), []));
    if (own === listing) show(own.found.length ? `${count(own.found.length, "place")} can take it` : "No place can take it");
  });
  const act = async () => {
    const [{ selection }, { target }] = [listing, listing.found[targets.selectedIndex - 1]];
    const verdict = await judge(link, selection, target);
    if (!verdict.quoted) return fill(dialog.alert, verdict.text);
    dialog.close();
    await move(link, selection, target, verdict);
  };

  /** @type {(text: string, act: () => unknown) => HTMLElement} These are about all of the order, wherever it is. */
  const other = (text, act) => button(text, () => (dialog.close(), act()));
  /** @type {(op: "pin" | "unpin" | "depart") => () => Command[]} */
  const each = (op) => () => liveItems(link.mirror, row).map(({ id }) => ({ op, id }));
  /** @type {(text: string, op: "pin" | "unpin") => HTMLElement} */
  const pinning = (text, op) => other(text, () => carryOut(link, { title: `${text} ${row.name}`, commands: each(op), isUndoable: true }));
  const cancel = row.order === undefined && all[0]?.order !== undefined ? "Cancel item" : "Cancel order";
  dialog.show(
    [about, field("Move to", targets), all.length > row.places.size && choice(`Move only the ${count(row.places.size, "item")} of this row`, onlyHere)],
    { text: "Move", act },
    all.some(({ pinned }) => !pinned) && pinning("Pin", "pin"),
    all.some(({ pinned }) => pinned) && pinning("Unpin", "unpin"),
    other("Change…", () => changeOrder(link, row)),
    other(`${cancel}…`, () => propose(link, { title: `Cancel ${row.name}`, verb: cancel, commands: each("depart"), isUndoable: true })),
  );
  list();
}
