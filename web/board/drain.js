// The dialog for a bin that has broken down. There is a way on even if no other bin is left.

import { propose, refusal } from "./changes.js";
import { Dialog, field, h } from "./dom.js";
import { needed, numberIn, numberInput } from "./inputs.js";

/** @import { Link } from "./link.js" */
/** @import { Bin, Mirror } from "./mirror.js" */
/** @import { Command } from "./wire.js" */

/** @type {(link: Link, number: number) => void} */
export function drain(link, number) {
  const [dialog, isPriced] = [new Dialog(`Drain bin ${number}`), link.mirror.latest.cost !== undefined];
  const penalty = numberInput();
  /** @type {{text: string, read: () => (bin: Bin) => Command[]}[]} Each gives the commands that go with the drain. */
  const ways = [
    { text: "into other bins", read: () => () => [{ op: "drain", bin: number }] },
    ...link.mirror.openTypes.map(({ name }) => ({
      text: `onto a replacement${name && `: ${name}`}`,
      read: () => (/** @type {Bin} */ bin) => replacing(link.mirror, bin, name),
    })),
  ];
  if (isPriced) ways.push({ text: "into other bins, or else wait on the dock", read: () => waiting(needed(penalty, numberIn(penalty))) });
  const [way, priced] = [h("select", {}, ...ways.map(({ text }) => h("option", {}, text))), field("Penalty for each item that waits", penalty)];
  (way.onchange = () => (priced.hidden = !isPriced || way.selectedIndex < ways.length - 1))();
  const act = () => {
    const commandsFor = ways[way.selectedIndex].read();
    const commands = () => {
      const bin = link.mirror.bins.get(number);
      if (!bin) throw refusal(`bin ${number} is no longer in use`);
      return commandsFor(bin);
    };
    const advice = way.selectedIndex === 0 ? "Or close this, and choose a replacement or let the items wait." : "";
    propose(link, { title: `Drain bin ${number}`, verb: "Drain", commands, advice, then: () => dialog.close() });
  };
  dialog.show([h("p", {}, "The bin is emptied, and taken out of stock."), field("Its items go", way), priced], { text: "Show the outcome", act });
}

/** @type {(mirror: Mirror, bin: Bin, type: string) => Command[]} The new bin is sealed if the old one was. */
function replacing(mirror, { number, sealed, items }, type) {
  const [bin, { stock = Infinity } = {}] = [mirror.highestBin + 1, mirror.types.get(type)];
  const isShort = [...mirror.bins.values()].filter((own) => own.type.name === type).length >= stock;
  /** @type {Command[]} */
  const commands = isShort ? [{ op: "stock", type, add: 1 }] : [];
  commands.push({ op: "drain", bin: number });
  for (const { id, pinned } of items) commands.push({ op: "move", id, bin, type: type || undefined, pin: pinned });
  return sealed ? [...commands, { op: "seal", bin }] : commands;
}

/** @type {(penalty: number) => (bin: Bin) => Command[]} An item that has a penalty keeps it. */
const waiting = (penalty) => ({ number, items }) => [
  ...[...items].filter((item) => item.penalty === undefined).map(({ id }) => /** @type {const} */ ({ op: "update", id, penalty })),
  { op: "drain", bin: number },
];
