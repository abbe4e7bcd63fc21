// The fields that describe an order, for a new one and for a change.

import { field, h, numberIn, numberInput } from "./dom.js";
import { labelsOf } from "./loads.js";

/** @import { Item, Mirror } from "./mirror.js" */
/** @import { Command, Time } from "./wire.js" */

/** A time as the pool writes them: a bare number, or a date and time in the browser's time zone. */
export class TimeInput {
  /**
   * @param {Mirror} mirror
   * @param {Time} [time]
   */
  constructor(mirror, time) {
    const isNumber = time === undefined ? mirror.countsTime : typeof time === "number";
    this.input = isNumber ? numberInput({ min: "" }) : h("input", { type: "datetime-local", max: "9999-12-31T23:59" });
    const date = new Date(time ?? NaN);
    const local = new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toJSON()?.slice(0, 16);
    this.input.value = this.first = String((isNumber ? time : local) ?? "");
    this.given = time;
  }

  /** @returns {Time | undefined} One that was not touched keeps its seconds. */
  get value() {
    const { type, value } = this.input;
    if (value === this.first) return this.given;
    return value && type !== "number" ? new Date(value).toISOString().replace(".000", "") : numberIn(this.input);
  }
}

export class OrderFields {
  /**
   * @param {Mirror} mirror
   * @param {Item[]} items None for a new order. A field in which they differ starts empty.
   */
  constructor(mirror, items) {
    /** @type {<T>(of: (item: Item) => T) => T | undefined} */
    const common = (of) => (items.length && items.every((item) => of(item) === of(items[0])) ? of(items[0]) : undefined);
    /** @type {(of: (item: Item) => unknown) => {defaultValue: string, placeholder: string}} */
    const start = (of) => ({
      defaultValue: String(common(of) ?? ""),
      placeholder: common(of) === undefined && items.some((item) => of(item) !== undefined) ? "varies" : "",
    });
    this.sizes = mirror.dimensions.map((_, at) => numberInput({ ...start(({ sizes }) => sizes[at]), required: items.length === 0 }));
    this.labels = new Map(labelsOf(mirror, items).map((label) => [label, h("input", start(({ labels }) => labels.get(label)))]));
    this.other = { label: h("input", {}), value: h("input", {}) };
    this.ready = new TimeInput(mirror, common(({ ready }) => ready));
    this.due = new TimeInput(mirror, common(({ due }) => due));
    this.penalty = numberInput(start(({ penalty }) => penalty));

    const labels = [...this.labels].flatMap(([label, input], at) => {
      const rules = (mirror.settings.rules ?? []).filter((rule) => rule.label === label);
      const options = rules.flatMap(({ values = [] }) => values).map((value) => h("option", { value }));
      input.required = items.length === 0 && rules.some(({ required }) => required);
      input.setAttribute("list", `values-${at}`);
      return [field(label, input), h("datalist", { id: `values-${at}` }, ...options)];
    });
    const { length } = mirror.dimensions;
    this.elements = [
      ...this.sizes.map((input, at) => field(`${mirror.dimensions[at] || (length > 1 ? `Size ${at + 1}` : "Size")}, each item`, input)),
      ...labels,
      field("Ready", this.ready.input),
      field("Due", this.due.input),
      mirror.latest.cost !== undefined && field("Penalty, if an item may wait", this.penalty),
      field("Another label", this.other.label),
      field("Its value", this.other.value),
    ];
  }

  /** @param {Map<string, string>} before An item's labels, which stay where no field has changed. */
  labelsFrom(before) {
    const labels = new Map(before);
    for (const [label, input] of [...this.labels, /** @type {const} */ ([this.other.label.value.trim(), this.other.value])]) {
      if (!label || !isChanged(input)) continue;
      if (input.value.trim()) labels.set(label, input.value.trim());
      else labels.delete(label);
    }
    return Object.fromEntries(labels);
  }

  /** @type {(id: string) => Command} */
  arrival(id) {
    const labels = this.labelsFrom(new Map());
    return {
      op: "arrive",
      id,
      size: this.sizes.map(({ valueAsNumber }) => valueAsNumber),
      ...(Object.keys(labels).length > 0 && { labels }),
      ready: this.ready.value,
      due: this.due.value,
      penalty: numberIn(this.penalty),
    };
  }

  /** @type {(item: Item) => Command[]} Only what was changed in the form. */
  changes({ id, sizes, labels }) {
    const size = this.sizes.map((input, at) => numberIn(input) ?? sizes[at]);
    const update = {
      ...([...this.labels.values(), this.other.value].some(isChanged) && { labels: this.labelsFrom(labels) }),
      ...(this.ready.value !== this.ready.given && { ready: this.ready.value ?? null }),
      ...(this.due.value !== this.due.given && { due: this.due.value ?? null }),
      ...(isChanged(this.penalty) && { penalty: numberIn(this.penalty) ?? null }),
    };
    /** @type {import("./wire.js").Command[]} */
    const commands = [];
    if (size.some((own, at) => own !== sizes[at])) commands.push({ op: "resize", id, size });
    if (Object.keys(update).length) commands.push({ op: "update", id, ...update });
    return commands;
  }
}

/** @type {(input: HTMLInputElement) => boolean} */
const isChanged = ({ value, defaultValue }) => value !== defaultValue;
