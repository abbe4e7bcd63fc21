// A pool's fleet, rules, budget and time. Each change has a preview.

import { addressOf, pathOf, request } from "./api.js";
import { carryOut, propose } from "./changes.js";
import { fullTime } from "./clock.js";
import { Dialog, Invalid, button, byId, field, fields, fill, h, keepingFocus, name, quiet, table } from "./dom.js";
import { EXAMPLE, makeExample } from "./example.js";
import { typeRow } from "./fleet.js";
import { TimeInput, countIn, isChanged, needed, numberIn, numberInput } from "./inputs.js";
import { grouped } from "./loads.js";
import { rulesForm } from "./rules.js";
import { MAPPING } from "./upload.js";
import { moment } from "./wire.js";
import { amount, amounts, count, demands, number, reason, sentence } from "./words.js";

/** @import { Change } from "./changes.js" */
/** @import { Child } from "./dom.js" */
/** @import { Link } from "./link.js" */
/** @import { BinType, Command } from "./wire.js" */

export class SettingsView {
  /** @param {Link} link */
  constructor(link) {
    this.link = link;
    byId("settings-view").hidden = false;
  }

  start() {
    this.take();
  }

  /** It leaves the page alone unless its text changes, so that a busy pool's steps swallow no click. */
  take() {
    const { mirror } = this.link;
    const parts = Object.entries({ Fleet: this.fleet(), Rules: this.rules(), Budget: this.budget(), Time: this.time(), Pool: this.pool() });
    const made = h("div", {}, ...parts.map(([title, body]) => body.length > 0 && h("section", {}, h("h2", {}, title), ...body)));
    if (made.textContent !== byId("sections").textContent) keepingFocus(() => fill(byId("sections"), made));
    byId("settings-view").dataset.seq = String(mirror.seq);
  }

  /** @type {(text: string, act: () => unknown, about?: string) => HTMLElement} */
  action(text, act, about = "") {
    const label = `${text.replace("…", "")} ${about}`.trim();
    return button(text, act, { className: "change", name: label, ariaLabel: about ? label : null });
  }

  /** @type {(title: string, body: Child[], read: () => Pick<Change, "commands" | "warnings">) => Dialog} A form, which stays under its quote. */
  form(title, body, read) {
    const dialog = new Dialog(name(title));
    dialog.show(body, { text: "Show the outcome", act: () => propose(this.link, { title, verb: "Save", ...read(), then: () => dialog.close() }) });
    return dialog;
  }

  fleet() {
    const { mirror } = this.link;
    const used = new Map(grouped(mirror.bins.values(), ({ type }) => type.name).map((own) => [own[0].type.name, own.length]));
    if (mirror.types.has("")) return [h("p", {}, `Each bin holds ${amounts(mirror, [mirror.openTypes[0].capacity].flat())}.`)];
    const rows = mirror.openTypes.map((type) => {
      const back = () => propose(this.link, { title: `One more ${type.name}`, verb: "Put into stock", commands: () => [{ op: "stock", type: type.name, add: 1 }] });
      const actions = h("span", { className: "actions" }, type.stock !== undefined && this.action("One is back", back, type.name), this.action("Change…", () => this.changeType(type.name), type.name));
      const stock = type.stock === undefined ? "any number" : number(type.stock);
      const leaves = type.leaves === undefined ? "any time" : fullTime(type.leaves);
      return [name(type.name), amounts(mirror, [type.capacity].flat()), number(type.cost ?? 0), stock, number(used.get(type.name) ?? 0), leaves, actions];
    });
    const about = quiet("A bin that is dispatched or drained leaves the stock. Put it in again when it is back.");
    return [table(["Type", "Holds", "Cost", "In stock", "Of those, in use", "Leaves", ""], rows), about, this.action("Add a type…", () => this.addType())];
  }

  /** @param {string} type */
  changeType(type) {
    const now = () => /** @type {BinType} */ (this.link.mirror.types.get(type));
    const before = { ...now() };
    const [cost, stock] = [numberInput(before.cost), numberInput(before.stock)];
    this.form(`Change ${type}`, [fields(field("Cost", cost), before.stock !== undefined && field("In stock", stock))], () => {
      const [price, wanted] = [isChanged(cost) ? needed(cost, numberIn(cost)) : undefined, isChanged(stock) ? needed(stock, countIn(stock)) : undefined];
      const isOvertaken = () => (price !== undefined && now().cost !== before.cost) || (wanted !== undefined && now().stock !== before.stock);
      return {
        commands: () => ((price ?? wanted) === undefined ? [] : [{ op: "stock", type, cost: price, add: wanted === undefined ? 0 : wanted - (now().stock ?? 0) }]),
        warnings: () => (isOvertaken() ? [`Meanwhile the cost has become ${now().cost}, and the stock ${now().stock ?? "any number"}. This replaces that.`] : []),
      };
    });
  }

  addType() {
    const { mirror } = this.link;
    const [row, leaves] = [typeRow(() => mirror.dimensions.length, "Say how many there are."), new TimeInput(mirror.countsTime)];
    this.form("Add a type", [fields(...row.elements, field("Leaves at, if it is a scheduled run", leaves.input))], () => {
      const { name: type, capacity, cost, stock: add = 1 } = row.read();
      /** @type {Command} */
      const command = { op: "stock", type, capacity, cost, add, leaves: leaves.value };
      return { commands: () => [command] };
    });
  }

  rules() {
    const now = () => this.link.mirror.settings.rules ?? [];
    const change = () => {
      const [before, form] = [now(), rulesForm(now().length ? now() : [undefined])];
      this.form("Change the rules", [form.element], () => {
        const rules = form.read();
        const isOvertaken = () => JSON.stringify(now()) !== JSON.stringify(before);
        return { commands: () => [{ op: "rules", rules }], warnings: () => (isOvertaken() ? ["Someone else has changed the rules meanwhile. These replace theirs."] : []) };
      }).element.className = "wide";
    };
    const list = now().length ? h("ul", {}, ...now().map((rule) => h("li", {}, sentence(demands(rule))))) : h("p", {}, "Any items may share a bin.");
    return [list, this.action("Change the rules…", change)];
  }

  budget() {
    const { migration, max_moves = 0, tolerance = 0 } = this.link.mirror.settings;
    if (migration === undefined) return [];
    const change = () => {
      const inputs = [migration, max_moves, tolerance].map((own) => numberInput(own));
      const labels = ["Size moved, for each unit that comes or goes", "Most items moved in a step", "Gap that is worth no move, as a share"];
      this.form("Change the budget", [fields(...inputs.map((input, at) => field(labels[at], input)))], () => {
        const given = inputs.map((input, at) => (isChanged(input) ? needed(input, (at === 1 ? countIn : numberIn)(input)) : undefined));
        return { commands: () => (inputs.some(isChanged) ? [{ op: "budget", migration: given[0], max_moves: given[1], tolerance: given[2] }] : []) };
      });
    };
    const spends = `The pool moves at most ${number(migration)} times the size that comes and goes, and at most ${count(max_moves, "item")} in a step.`;
    const rests = tolerance > 0 && ` It moves nothing while the plan is within ${number(100 * tolerance)}% of the best.`;
    return [h("p", {}, migration ? spends : "The pool moves nothing of its own accord.", rests), this.action("Change the budget…", change)];
  }

  time() {
    const { releasedUntil, countsTime } = this.link.mirror;
    if (releasedUntil === undefined) return [];
    const change = () => {
      const to = new TimeInput(countsTime);
      const about = h("p", {}, "This takes back the releases after that time, and unseals their bins. Runs that they let lapse must be put into stock again.");
      this.form("Set the time back", [about, field("Back to, or empty for before the first release", to.input)], () => {
        const { value } = to;
        const undone = () => [...this.link.mirror.bins.values()].filter(({ released }) => released !== undefined && moment(released) > moment(value ?? -Infinity));
        return { commands: () => [...undone().map(({ number: bin }) => /** @type {const} */ ({ op: "unseal", bin })), { op: "rewind", to: value }] };
      });
    };
    return [h("p", {}, `The releases cover the time until ${fullTime(releasedUntil)}.`), this.action("Set the time back…", change)];
  }

  pool() {
    const { link } = this;
    const { kerf = 0, trim = 0 } = link.mirror.settings;
    const forget = () => carryOut(link, { title: "Forget the mapping", commands: () => [{ op: "note", name: MAPPING, text: "" }] });
    return [
      kerf + trim > 0 && h("p", {}, `Each cut takes ${amount(link.mirror, kerf, 0)}, and ${amount(link.mirror, trim, 0)} is trimmed from each bar.`),
      link.mirror.noted(MAPPING) && h("p", {}, "A file is read as the last one was. ", this.action("Forget how", forget)),
      h("p", { className: "tools" }, button("Delete the pool…", () => this.remove(false)), link.pool === EXAMPLE && button("Restart the example…", () => this.remove(true))),
    ];
  }

  /** @param {boolean} isRestart */
  remove(isRestart) {
    const { pool } = this.link;
    const [dialog, typed] = [new Dialog(isRestart ? "Restart " : "Delete ", name(pool)), h("input", { autocomplete: "off" })];
    const act = async () => {
      if (!isRestart && typed.value.trim() !== pool) throw new Invalid(typed, `Type ${pool} to delete it.`);
      try {
        await request(pathOf(pool), { method: "DELETE" });
        if (isRestart) await makeExample();
        location.assign(isRestart ? addressOf(pool) : ".");
      } catch (error) {
        fill(dialog.alert, reason(error));
      }
    };
    dialog.show([h("p", {}, "Its plan and its whole history will be gone for good."), !isRestart && field("The pool's name", typed)], { text: isRestart ? "Restart" : "Delete", act });
  }
}
