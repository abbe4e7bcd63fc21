// The form that makes a pool from a fleet and its rules.

import { Refusal, call, pathOf } from "./api.js";
import { Dialog, button, field, fill, h, numberIn, numberInput } from "./dom.js";

/** @import { Rule } from "./wire.js" */

/**
 * Rows of fields, to which more can be added. One whose first field is empty is left out.
 * @template T
 * @param {string} title
 * @param {string} more
 * @param {() => {fields: [string, HTMLInputElement][], read: () => T}} make
 */
function table(title, more, make) {
  /** @type {ReturnType<typeof make>[]} */
  const made = [];
  const body = h("div", {});
  const add = () => {
    const row = make();
    made.push(row);
    body.append(h("div", { className: "fields narrow" }, ...row.fields.map(([label, input]) => field(label, input))));
    return row;
  };
  add();
  const element = h("fieldset", {}, h("legend", {}, title), body, button(more, () => add().fields[0][1].focus()));
  return { element, read: () => made.filter(({ fields }) => fields[0][1].value.trim()).map(({ read }) => read()) };
}

/** @type {(input: HTMLInputElement) => string[]} */
const parts = ({ value }) => value.split(/[,;]/).map((part) => part.trim()).filter(Boolean);

function typeRow() {
  const name = h("input", { placeholder: "artic" });
  const size = String.raw`\s*\d+(\.\d+)?\s*`;
  const capacity = h("input", { placeholder: "26 x 24000", pattern: `${size}([x×]${size})*`, title: "One number for each dimension, as in 26 x 24000" });
  const [cost, stock] = [numberInput(), numberInput({ step: "1", placeholder: "any" })];
  name.oninput = () => (capacity.required = name.value.trim() !== "");
  capacity.oninput = () => (name.required = capacity.value.trim() !== "");
  /** @type {[string, HTMLInputElement][]} */
  const fields = [["Type", name], ["Holds", capacity], ["Cost", cost], ["How many", stock]];
  const read = () => ({ name: name.value.trim(), capacity: capacity.value.split(/[x×]/).map(Number), cost: numberIn(cost), stock: numberIn(stock) });
  return { fields, read };
}

function ruleRow() {
  const label = h("input", { placeholder: "stop" });
  const [most, cost] = [numberInput({ step: "1", min: "1", placeholder: "any" }), numberInput()];
  const apart = h("input", { placeholder: "food, solvent" });
  /** @type {[string, HTMLInputElement][]} */
  const fields = [["Label", label], ["Most in a bin", most], ["Fee for each", cost], ["Never together", apart]];
  /** @type {() => Rule} */
  const read = () => {
    const pairs = parts(apart).flatMap((one, at, all) => all.slice(at + 1).map((other) => [one, other]));
    return { label: label.value.trim(), max_values: numberIn(most), cost: numberIn(cost), ...(pairs.length > 0 && { apart: pairs }) };
  };
  return { fields, read };
}

/** @param {(pool: string) => void} then */
export function makePool(then) {
  const dialog = new Dialog("Make a pool");
  const name = h("input", { required: true, placeholder: "north-dock" });
  const dimensions = h("input", { placeholder: "pallets, kg" });
  const [types, rules] = [table("Fleet", "Another type", typeRow), table("Rules, if any", "Another rule", ruleRow)];
  const act = async () => {
    if (types.read().length === 0) return fill(dialog.alert, "Give at least one type, with what it holds.");
    const settings = { ...(parts(dimensions).length > 0 && { dimensions: parts(dimensions) }), bin_types: types.read(), rules: rules.read() };
    try {
      await call("PUT", pathOf(name.value.trim()), settings);
      then(name.value.trim());
    } catch (error) {
      fill(dialog.alert, error instanceof Refusal ? error.message : "The server did not answer.");
    }
  };
  const head = h("div", { className: "fields" }, field("Name", name), field("Dimensions", dimensions));
  dialog.show([head, types.element, rules.element], { text: "Make it", act });
}
