// Times in the browser's zone. The board writes them with that zone's offset, so the pool's days are the local ones.

/** @import { Time } from "./wire.js" */

const PARTS = /** @type {const} */ ({ weekday: "short", day: "numeric", month: "short" });
const CLOCK = /** @type {const} */ ({ hour: "2-digit", minute: "2-digit" });
const [TIME, FULL_TIME, DAY] = [CLOCK, { ...CLOCK, year: /** @type {const} */ ("numeric") }, {}].map(
  (more) => new Intl.DateTimeFormat("en-GB", { ...PARTS, ...more }),
);

export const DAY_SECONDS = 86_400;

/** @type {(format: Intl.DateTimeFormat) => (value: Time) => string} */
const showing = (format) => (value) =>
  typeof value === "string" && !Number.isNaN(Date.parse(value)) ? format.format(new Date(value)).replace(/,/g, "") : String(value);

export const [time, fullTime, day] = [TIME, FULL_TIME, DAY].map(showing);

/** @type {(date: Date) => string} Such as `+01:00`. */
export function zoneAt(date) {
  const east = -date.getTimezoneOffset();
  return east === 0 ? "Z" : (east > 0 ? "+" : "-") + new Date(60_000 * Math.abs(east)).toISOString().slice(11, 16);
}

/** @type {(date: Date) => string} What the clock on the wall says, to the second. */
export const wallClock = (date) => new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 19);

/** @type {(date: Date) => string} */
export const stamp = (date) => wallClock(date) + zoneAt(date);
