// What has left, and what each day cost. A day is that of the browser's zone, however its times were written.

import { download, get, pathOf } from "./api.js";
import { day, stamp, time } from "./clock.js";
import { button, byId, fill, h, name, quiet, table } from "./dom.js";
import { count, number, orders, reason, some } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { OrderOf } from "./story.js" */
/** @import { Schemas } from "./wire.js" */

/** @typedef {{title: string, bins: number, items: number, cost?: number, penalties?: number, shipments: Schemas["Dispatch"][]}} Day */

const WEEK = 7;

export class Bill {
  /**
   * @param {Link} link
   * @param {OrderOf} orderOf
   */
  constructor(link, orderOf) {
    this.link = link;
    this.orderOf = orderOf;
    const { releasedUntil } = link.mirror;
    /** The last day that is shown. */
    this.last = new Date(typeof releasedUntil === "string" ? releasedUntil : Date.now());
    /** Only the latest answer is shown. */
    this.turn = 0;
  }

  /** @type {(first: number, end: number) => string} The query for some days, counted from the last. */
  period(first, end) {
    const midnight = (/** @type {number} */ days) => new Date(this.last.getFullYear(), this.last.getMonth(), this.last.getDate() + days);
    const to = stamp(new Date(midnight(end).getTime() - 1_000)).replace(/^.{19}/, "$&.999999999");
    return this.link.mirror.countsTime ? "" : String(new URLSearchParams({ from: stamp(midnight(first)), to }));
  }

  /** @returns {Promise<Day[]>} Times that are numbers have no weeks, and each is a day of its own. */
  async days() {
    /** @type {(query: string) => Promise<Schemas["Shipments"]>} */
    const ask = (query) => get(`${pathOf(this.link.pool)}/shipments?${query}`);
    if (this.link.mirror.countsTime) {
      const { days, shipments } = await ask("");
      return days.map((own) => ({ ...own, title: own.name ?? "No time", shipments: shipments.filter(({ at = "" }) => String(at).slice(0, 10) === (own.name ?? "").slice(0, 10)) }));
    }
    const each = Array.from({ length: WEEK }, async (_, back) => {
      const query = this.period(-back, 1 - back);
      const title = day(new URLSearchParams(query).get("from") ?? "");
      const { shipments, cost, penalties } = await ask(query);
      return { title, bins: shipments.length, items: shipments.flatMap(({ items }) => items).length, cost, penalties, shipments };
    });
    // The days that have been pruned are left out.
    const answers = await Promise.allSettled(each);
    if (answers[0].status === "rejected") throw answers[0].reason;
    return answers.flatMap((own) => (own.status === "fulfilled" ? [own.value] : []));
  }

  async draw() {
    const [turn, { pool, mirror }] = [++this.turn, this.link];
    const shift = (/** @type {number} */ days) => () => (this.last.setDate(this.last.getDate() + days), this.draw());
    const save = () => download(`${pathOf(pool)}/shipments?format=xlsx&${this.period(1 - WEEK, 1)}`, `${pool}-shipments.xlsx`).catch((error) => this.link.complain(reason(error)));
    const weeks = mirror.countsTime ? [] : [button("‹ Earlier", shift(-WEEK)), button("Later ›", shift(WEEK))];
    if (turn === 1) fill(byId("bill-tools"), ...weeks, button("Download the shipments", save));
    const shown = await this.days().then((days) => this.tables(days), (error) => [quiet(reason(error))]);
    if (turn === this.turn) fill(byId("bill"), ...shown);
  }

  /** @type {(days: Day[]) => HTMLElement[]} */
  tables(days) {
    const isPriced = this.link.mirror.latest.cost !== undefined;
    const sum = (/** @type {"bins" | "items" | "cost" | "penalties"} */ key) => days.reduce((all, own) => all + (own[key] ?? 0), 0);
    const all = { title: "In all", bins: sum("bins"), items: sum("items"), cost: sum("cost"), penalties: sum("penalties") };
    const rows = [...days, all].map(({ title, bins, items, cost = 0, penalties = 0 }) => [title, ...[bins, items, ...(isPriced ? [cost, penalties, cost + penalties] : [])].map(number)]);
    const lists = days.filter(({ bins }) => bins > 0).map(({ title, shipments }) => {
      const lines = shipments.map(({ bin, type = "", at = "", cost, fill: share, items }) => {
        const facts = [time(at), `${Math.round(100 * share)}% full`, cost !== undefined && `cost ${number(cost)}`].filter(Boolean).join(", ");
        return h("li", {}, name(`Bin ${bin} ${type}`), `, ${facts}: ${some(orders(items, this.orderOf), 30)}`);
      });
      return h("details", {}, h("summary", {}, `${title}: ${count(shipments.length, "bin")}`), h("ul", {}, ...lines));
    });
    return [table(["Day", "Bins", "Items", ...(isPriced ? ["Cost", "Penalties", "Bill"] : [])], rows), ...lists];
  }
}
