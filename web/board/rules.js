// The form for a pool's rules, and the rows of fields that it is made of.

import { Invalid, button, choice, field, h } from "./dom.js";
import { countIn, isChanged, needed, numberIn, numberInput, partsOf } from "./inputs.js";

/** @import { Rule } from "./wire.js" */

/**
 * @template T
 * @typedef {{elements: HTMLElement[], read: () => T}} Row
 */

/**
 * Rows of fields, to which more can be added. Only a row in which all is empty is left out.
 * @template T
 * @param {string} title
 * @param {string} more The text of the button that adds one.
 * @param {(given?: T) => Row<T>} make
 * @param {(T | undefined)[]} given
 */
export function rowsOfFields(title, more, make, given) {
  /** @type {Map<HTMLElement, Row<T>>} */
  const rows = new Map();
  const body = h("div", {});
  const add = (/** @type {T | undefined} */ own) => {
    const row = make(own);
    /** @type {HTMLElement} */
    const element = h("div", { className: "fields narrow entry" }, ...row.elements, button("Remove", () => (rows.delete(element), element.remove())));
    rows.set(element, row);
    return body.appendChild(element);
  };
  given.forEach(add);
  const isFilled = (/** @type {HTMLElement} */ row) => [...row.querySelectorAll("input")].some((own) => (own.type === "checkbox" ? own.checked : own.value.trim()));
  const element = h("fieldset", {}, h("legend", {}, title), body, button(more, () => add(undefined).querySelector("input")?.focus()));
  return { element, read: () => [...rows].filter(([own]) => isFilled(own)).map(([, { read }]) => read()) };
}

/** @type {(given?: Rule) => Row<Rule>} */
function ruleRow(given) {
  const label = h("input", { placeholder: "stop", defaultValue: given?.label ?? "" });
  const [values, items] = [given?.max_values, given?.max_items].map((own) => numberInput(own, { placeholder: "any" }));
  const cost = numberInput(given?.cost);
  const apart = h("input", { placeholder: "food, solvent", defaultValue: given?.apart?.map((pair) => pair.join(", ")).join("; ") ?? "" });
  const allowed = h("input", { placeholder: "any", defaultValue: given?.values?.join(", ") ?? "" });
  const [together, required] = [given?.together, given?.required].map((checked = false) => h("input", { type: "checkbox", checked }));
  const pairs = () =>
    partsOf(apart.value, /;/).flatMap((group) => {
      const all = partsOf(group);
      if (all.length < 2) throw new Invalid(apart, `With what must ${group} not travel? Give two values or more, with commas between them.`);
      return all.flatMap((one, at) => all.slice(at + 1).map((other) => [one, other]));
    });
  const read = () => {
    const name = needed(label, label.value.trim(), "Say which label this rule is about.");
    const demands = {
      max_values: countIn(values, 1),
      max_items: countIn(items, 1),
      cost: numberIn(cost),
      // A value may have a comma in it, so what is untouched is not read again.
      apart: isChanged(apart) ? pairs() : given?.apart,
      values: isChanged(allowed) ? partsOf(allowed.value) : given?.values,
      together: together.checked,
      required: required.checked,
    };
    if (Object.values(demands).flat().every((own) => own === undefined || own === false)) throw new Invalid(label, "Say what this rule asks, or remove it.");
    return { ...given, label: name, ...demands };
  };
  const named = Object.entries({ Label: label, "Most values in a bin": values, "Most items alike": items, "Fee for each value": cost, "Never together": apart, "Allowed values": allowed });
  return { elements: [...named.map(([text, input]) => field(text, input)), choice("Keep each in one bin", together), choice("Required", required)], read };
}

/** @param {(Rule | undefined)[]} rules */
export const rulesForm = (rules) => rowsOfFields("Rules", "Another rule", ruleRow, rules);
