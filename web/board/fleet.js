// The form that makes a pool from a fleet and its rules.

import { call, pathOf } from "./api.js";
import { Dialog, Invalid, choice, field, fields, fill, h } from "./dom.js";
import { countIn, needed, numberIn, numberInput, partsOf, sizesIn } from "./inputs.js";
import { rowsOfFields, rulesForm } from "./rules.js";
import { reason } from "./words.js";

/** @import { Row } from "./rules.js" */
/** @import { BinType } from "./wire.js" */

/** @type {(dimensions: () => number, stocked?: string) => Row<BinType & {capacity: number[]}>} With `stocked`, a number of bins is needed. */
export function typeRow(dimensions, stocked) {
  const [name, capacity] = [h("input", { placeholder: "artic" }), h("input", { placeholder: "26 x 24000" })];
  const [cost, stock] = [numberInput(), numberInput(undefined, { placeholder: stocked ? "" : "any" })];
  const read = () => ({
    name: needed(name, name.value.trim(), "Give this type a name."),
    capacity: sizesIn(capacity, dimensions()),
    cost: needed(cost, numberIn(cost), "Give the cost of one bin. With 1 for each type, the plan has the fewest bins."),
    stock: stocked ? needed(stock, countIn(stock, 1), stocked) : countIn(stock),
  });
  return { elements: [field("Type", name), field("Holds", capacity), field("Cost", cost), field("How many", stock)], read };
}

/** @param {(pool: string) => void} then */
export function makePool(then) {
  const dialog = new Dialog("Make a pool");
  dialog.element.className = "wide";
  const [name, units] = [h("input", { required: true, placeholder: "north-dock" }), h("input", { required: true, placeholder: "pallets, kg" })];
  const [kerf, trim] = [numberInput(), numberInput()];
  const whole = h("input", { type: "checkbox", checked: true });
  // Pieces to cut have no orders.
  kerf.oninput = () => (whole.checked = kerf.value.trim() === "");
  const [types, rules] = [rowsOfFields("Fleet or stock", "Another type", () => typeRow(() => partsOf(units.value).length), [undefined]), rulesForm([undefined])];
  const act = async () => {
    const settings = { dimensions: partsOf(units.value), bin_types: types.read(), rules: rules.read(), kerf: numberIn(kerf), trim: numberIn(trim) };
    if (settings.bin_types.length === 0) throw new Invalid(types.element.querySelector("input") ?? units, "Give at least one type, with what it holds.");
    if (whole.checked && !settings.rules.some(({ together }) => together)) settings.rules.push({ label: "order", together: true });
    try {
      await call("PUT", pathOf(name.value.trim()), settings, { "If-None-Match": "*" });
      then(name.value.trim());
    } catch (error) {
      fill(dialog.alert, reason(error));
    }
  };
  const saw = h("fieldset", {}, h("legend", {}, "For a saw"), fields(field("Kerf: lost with each cut", kerf), field("Trim: lost once from each bar", trim)));
  const head = fields(field("Name", name), field("Sizes are in", units));
  dialog.show([head, types.element, choice("Keep each order in one bin", whole), rules.element, saw], { text: "Make it", act });
}
