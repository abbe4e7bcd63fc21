// Fields for numbers, lists and times. Reading one throws `Invalid` if it is wrong, or could mean two things.

import { stamp, wallClock } from "./clock.js";
import { Invalid, h } from "./dom.js";

/** @import { Time } from "./wire.js" */

/** @type {(input: HTMLInputElement) => boolean} */
export const isChanged = ({ value, defaultValue }) => value !== defaultValue;

/** @type {(value?: number, properties?: Partial<HTMLInputElement>) => HTMLInputElement} */
export const numberInput = (value, properties) =>
  h("input", { inputMode: "decimal", autocomplete: "off", defaultValue: String(value ?? ""), ...properties });

/**
 * Takes a point or a comma for the decimals, and the other or a space between the thousands.
 * @type {(input: HTMLInputElement, written: string) => number}
 */
function parse(input, written) {
  const text = written.trim().replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, "");
  if (/^-?[1-9]\d{0,2}[.,]\d{3}$/.test(text)) {
    const [whole, small] = [text.replace(/[.,]/, ""), text.replace(",", ".").replace(/\.?0*$/, "")];
    throw new Invalid(input, `Is ${text} ${whole} or ${small}? Write ${whole}, or ${small === text.replace(",", ".") ? `${small}0` : small}.`);
  }
  if (/^-?(\d+[.,]?\d*|[.,]\d+)$/.test(text)) return Number(text.replace(",", "."));
  const [, whole, between, mark, decimals = "0"] = /^(-?[1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:([.,])(\d+))?$/.exec(text) ?? [];
  if (whole && mark !== between) return Number(`${whole.replaceAll(between, "")}.${decimals}`);
  throw new Invalid(input, `“${written.trim()}” is no number.`);
}

/** @type {(input: HTMLInputElement, least?: number) => number | undefined} */
export function numberIn(input, least = 0) {
  if (input.value.trim() === "") return undefined;
  const value = isChanged(input) ? parse(input, input.value) : Number(input.value);
  if (value < least) throw new Invalid(input, `It must be at least ${least}.`);
  return value;
}

/** @type {(input: HTMLInputElement, least?: number, most?: number) => number | undefined} */
export function countIn(input, least = 0, most = Infinity) {
  const value = numberIn(input, least);
  if (value !== undefined && !Number.isInteger(value)) throw new Invalid(input, "It must be a whole number.");
  if (value !== undefined && value > most) throw new Invalid(input, `It must be at most ${most}.`);
  return value;
}

/** @type {(input: HTMLInputElement, dimensions: number) => number[]} As in `26 x 24000`. */
export function sizesIn(input, dimensions) {
  const sizes = input.value.trim() ? input.value.split(/[x×*]/i).map((part) => parse(input, part)) : [];
  if (sizes.length === dimensions) return sizes;
  throw new Invalid(input, dimensions === 1 ? "Give one number." : `Give ${dimensions} numbers with an x between them, one for each dimension.`);
}

/** @type {(text: string, between?: RegExp) => string[]} */
export const partsOf = (text, between = /[,;]/) => text.split(between).map((part) => part.trim()).filter(Boolean);

/** @type {<T>(input: HTMLInputElement, value: T | undefined, message?: string) => T} */
export function needed(input, value, message = "This is needed.") {
  if (value === undefined || value === "") throw new Invalid(input, message);
  return value;
}

/** A time as the pool writes them: a bare number, or a date and time in the browser's zone. */
export class TimeInput {
  /**
   * @param {boolean} countsTime Whether the pool's times are numbers.
   * @param {Time} [time]
   */
  constructor(countsTime, time) {
    this.given = time;
    this.input =
      typeof time === "number" || (time === undefined && countsTime)
        ? numberInput(time)
        : h("input", { type: "datetime-local", max: "9999-12-31T23:59", defaultValue: time ? wallClock(new Date(time)).slice(0, 16) : "" });
  }

  /** @returns {Time | undefined} One that was not touched keeps its seconds. */
  get value() {
    const { input } = this;
    if (!isChanged(input)) return this.given;
    return input.type === "datetime-local" && input.value ? stamp(new Date(input.value)) : numberIn(input, -Infinity);
  }
}
