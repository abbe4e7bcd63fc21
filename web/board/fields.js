// The fields that describe an order, for a new one and for a change.

import { time } from "./clock.js";
import { Invalid, field, h } from "./dom.js";
import { TimeInput, isChanged, needed, numberIn, numberInput } from "./inputs.js";
import { labelsOf } from "./loads.js";
import { normal, valueUnder } from "./mirror.js";
import { compare } from "./words.js";

/** @import { Item, Mirror } from "./mirror.js" */
/** @import { Rule } from "./wire.js" */

/**
 * @typedef {object} Field
 * @property {string} label
 * @property {HTMLInputElement} input
 * @property {(item: Item) => string | number | undefined} of
 * @property {() => (item: Item) => Partial<Item>} read Gives what the input makes of an item.
 * @property {string[]} [values] To suggest.
 */

/** A label's field suggests this many values. */
const SUGGESTED = 500;

/** @type {(rule: Rule, value: string) => (item: Item) => Partial<Item>} An empty value removes the label. */
const labelling = (rule, value) => ({ labels }) => {
  const spelt = [...labels.keys()].find((name) => normal(rule, name) === normal(rule, rule.label)) ?? rule.label;
  return { labels: new Map([...new Map(labels).set(spelt, value)].filter(([, own]) => own)) };
};

/** @type {(mirror: Mirror, rule: Rule) => string[]} Those that the rule lists, or else those in use. */
function suggestions(mirror, rule) {
  const values = new Set(rule.values ?? rule.apart?.flat());
  for (const { labels } of rule.values?.length ? [] : mirror.items.values()) {
    if (values.add(valueUnder(rule, labels) ?? "").size > SUGGESTED) break;
  }
  return [...values].filter(Boolean).sort(compare);
}

export class OrderFields {
  /**
   * @param {Mirror} mirror
   * @param {Item[]} items None for a new order. A field in which they differ starts empty.
   */
  constructor(mirror, items) {
    /** The items as they were when the form opened. */
    this.before = new Map(items.map((item) => [item.id, { ...item }]));
    /** @type {<T>(of: (item: Item) => T) => T | undefined} */
    const common = (of) => (items.length && items.every((item) => of(item) === of(items[0])) ? of(items[0]) : undefined);
    const isNew = items.length === 0;

    /** @type {(unit: string, at: number) => Field} */
    const size = (unit, at) => {
      const of = (/** @type {Item} */ { sizes }) => sizes[at];
      const input = numberInput(common(of), { required: isNew });
      const read = () => {
        const value = needed(input, numberIn(input));
        return (/** @type {Item} */ { sizes }) => ({ sizes: Object.assign([...sizes], { [at]: value }) });
      };
      return { label: `${unit || (mirror.dimensions.length > 1 ? `Size ${at + 1}` : "Size")}, each item`, input, of, read };
    };
    /** @type {(rule: Rule) => Field} */
    const label = (rule) => {
      const of = (/** @type {Item} */ { labels }) => valueUnder(rule, labels);
      const input = h("input", { defaultValue: common(of) ?? "", required: isNew && Boolean(rule.required) });
      return { label: rule.label, input, of, read: () => labelling(rule, input.value.trim()), values: suggestions(mirror, rule) };
    };
    /** @type {(label: string, key: "ready" | "due") => Field} */
    const moment = (label, key) => {
      const own = new TimeInput(mirror.countsTime, common((item) => item[key]));
      const of = (/** @type {Item} */ item) => (item[key] === undefined ? undefined : time(item[key]));
      return { label, input: own.input, of, read: () => setting({ [key]: own.value }) };
    };
    const penalty = numberInput(common((item) => item.penalty));

    /** @type {Field[]} */
    this.all = [...mirror.dimensions.map(size), ...labelsOf(mirror, isNew ? sample(mirror) : items).map(label), moment("Ready", "ready"), moment("Due", "due")];
    if (mirror.latest.cost !== undefined) {
      this.all.push({ label: "Penalty, if an item may wait", input: penalty, of: (item) => item.penalty, read: () => setting({ penalty: numberIn(penalty) }) });
    }
    this.other = { label: h("input", {}), value: h("input", {}) };
    this.elements = this.all.map(({ label, input, of, values }, at) => {
      if (common(of) === undefined && items.some((item) => of(item) !== undefined)) input.placeholder = "varies";
      const made = field(label, input);
      if (values) input.setAttribute("list", made.appendChild(h("datalist", { id: `values-${at}` }, ...values.map((value) => h("option", { value })))).id);
      return made;
    });
    this.elements.push(field("Another label", this.other.label), field("Its value", this.other.value));
  }

  /** @returns {(item: Item) => Item} It changes only what was changed in the form, so a colleague's other changes stay. */
  read() {
    const edits = this.all.filter(({ input }) => isChanged(input)).map(({ read }) => read());
    const [label, value] = [this.other.label.value.trim(), this.other.value.value.trim()];
    if (!label !== !value) throw new Invalid(label ? this.other.value : this.other.label, "Give both the label and its value.");
    if (label) edits.push(labelling({ label }, value));
    return (item) => edits.reduce((own, edit) => ({ ...own, ...edit(own) }), item);
  }

  /** @type {(items: Item[]) => string[]} For each changed field that someone else has changed too. */
  conflicts(items) {
    return this.all.filter(({ input }) => isChanged(input)).flatMap(({ label, of }) => {
      const other = items.find((item) => of(item) !== of(this.before.get(item.id) ?? item));
      return other ? [`Someone else has changed “${label}” to ${of(other) ?? "nothing"} meanwhile. This replaces that.`] : [];
    });
  }
}

/** @type {(changes: Partial<Item>) => () => Partial<Item>} */
const setting = (changes) => () => changes;

/** @type {(mirror: Mirror) => Item[]} Some items, whose labels a new order may want too. */
const sample = ({ items }) => [...items.values()].slice(-SUGGESTED);
