// Takes a spreadsheet in: its questions beside a preview, and then what it would change.

import { Refusal, pathOf, request } from "./api.js";
import { propose } from "./changes.js";
import { stamp, time, zoneAt } from "./clock.js";
import { Dialog, button, byId, choice, field, fill, h, name, quiet, table } from "./dom.js";
import { partsOf } from "./inputs.js";
import { MOST_COMMANDS } from "./wire.js";
import { amounts, count, demands, plain, reason, sentence } from "./words.js";

/** @import { Link } from "./link.js" */
/** @import { Mirror } from "./mirror.js" */
/** @import { Command, Schemas, Time } from "./wire.js" */

/**
 * @typedef {Schemas["Question"]} Question
 * @typedef {Schemas["Reading"]} Reading
 * @typedef {Schemas["Arrival"]} Arrival
 */

/** The note on the pool with the mapping by which the last file was read. */
export const MAPPING = "mapping";
/** The preview shows this many items. */
const PREVIEWED = 200;
/** @type {Map<unknown, string>} */
const DATE_ORDERS = new Map([["dmy", "the day comes first"], ["mdy", "the month comes first"]]);

/** @param {Link} link */
export function listenForFiles(link) {
  const picker = /** @type {HTMLInputElement} */ (byId("file"));
  const take = (/** @type {File | undefined} */ file) => file && link.takesChanges && new Upload(link, file).read();
  byId("import").onclick = () => picker.click();
  picker.onchange = () => {
    take(picker.files?.[0]);
    picker.value = "";
  };
  addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    if (!document.querySelector("dialog[open]")) take(event.dataTransfer.files[0]);
  });
}

class Upload {
  /**
   * @param {Link} link
   * @param {File} file
   */
  constructor(link, file) {
    this.link = link;
    this.file = file;
    this.kept = link.mirror.noted(MAPPING);
    this.dialog = new Dialog("Import ", name(file.name));
    this.dialog.element.className = "wide";
    /** @type {Map<string, number>} The answer to each question, by its text. */
    this.answers = new Map();
    this.isFirst = link.mirror.items.size === 0 && this.kept === undefined;
    const onchange = () => this.read();
    this.isAll = h("input", { type: "radio", name: "mode", checked: !this.isFirst, onchange });
    this.isMore = h("input", { type: "radio", name: "mode", checked: this.isFirst, onchange });
    // Firefox sends no change if a reading has drawn the field anew meanwhile.
    const onblur = () => this.labels.value !== this.labelsRead && this.read();
    this.labels = h("input", { placeholder: "Customer, order=Sales order", onchange: onblur, onblur });
    this.labelsRead = "";
    this.zone = zoneAt(new Date());
    /** Only the latest reading is shown. */
    this.turn = 0;
  }

  /** @type {(mappings: unknown[]) => Promise<Reading>} */
  async ask(mappings) {
    const query = new URLSearchParams({ sync: String(this.isAll.checked), mapping: JSON.stringify(mappings) });
    const options = { method: "POST", body: this.file, headers: { "Content-Type": "application/octet-stream" } };
    return (await request(`${pathOf(this.link.pool)}/read?${query}`, options)).json();
  }

  /** An open question counts as if it had its likeliest answer, so that there is something to show. */
  async read() {
    const turn = ++this.turn;
    this.labelsRead = this.labels.value;
    /** @type {Question[]} */
    const asked = [];
    if (turn === 1) this.dialog.show([quiet("Reading…")], null);
    try {
      const mappings = [this.kept ? JSON.parse(this.kept) : { dates: true }, { zone: this.zone, label_column: partsOf(this.labels.value) }];
      for (;;) {
        const reading = await this.ask(mappings);
        const open = reading.questions.filter(({ text }) => asked.every((own) => own.text !== text));
        if (reading.questions.length === 0) return turn === this.turn && this.show(asked, reading);
        if (open.length === 0) throw new Refusal({ code: "unreadable", message: "these answers do not go together" });
        asked.push(...open);
        mappings.push(...open.map(({ text, answers }) => answers[this.answers.get(text) ?? 0].mapping));
      }
    } catch (error) {
      if (turn === this.turn) this.show(asked, undefined, error instanceof SyntaxError ? "The pool's mapping is damaged." : reason(error, this.link.mirror));
    }
  }

  /** @type {(asked: Question[], reading?: Reading, trouble?: string) => void} */
  show(asked, reading, trouble) {
    const { dialog, link } = this;
    const items = reading ? this.itemsIn(reading) : [];
    const modes = [choice("It lists all that is open. Orders that it lacks are cancelled.", this.isAll), choice("It adds to the plan.", this.isMore)];
    const left = h("div", {}, ...asked.map((own, at) => this.question(own, at)), !this.isFirst && h("fieldset", {}, h("legend", {}, "This file"), ...modes),
      field("Further columns to keep as labels", this.labels), ...(reading?.notes ?? []).map((note) => quiet(sentence(plain(note)))),
      this.kept && quiet("It is read as the last file was."));
    const right = reading && h("div", { className: "preview" }, h("h3", {}, count(items.length, "item")), sample(link.mirror, items));
    const afresh = button("Read it afresh", () => ((this.kept = undefined), this.read()));
    const focused = document.activeElement;
    dialog.show([h("div", { className: "beside" }, left, right)], reading ? { text: "Show what would change", act: () => this.propose(reading) } : null, this.kept && afresh);
    fill(dialog.alert, trouble?.replace("with --label-column", "under “Further columns”, as"));
    if (focused instanceof HTMLInputElement) (focused.isConnected ? focused : /** @type {?HTMLElement} */ (left.querySelector(`[name="${focused.name}"]:checked`)))?.focus();
  }

  /** @type {(question: Question, index: number) => HTMLElement} */
  question({ text, answers }, index) {
    const each = answers.map(({ mapping, follows }, at) => {
      const onchange = () => (this.answers.set(text, at), this.read());
      const input = h("input", { type: "radio", name: `answer-${index}`, required: true, checked: this.answers.get(text) === at, onchange });
      const said = Object.entries(mapping).map(([key, value]) => `${key.replaceAll("_", " ")}: ${DATE_ORDERS.get(value) ?? ([value].flat().join(", ") || "none")}`);
      const made = choice(sentence(said.join("; ")), input);
      const telling = follows.split(", ").filter((part) => answers.some((other) => !other.follows.split(", ").includes(part)));
      made.append(h("span", { className: "about" }, plain(telling.join(", "))));
      return made;
    });
    return h("fieldset", {}, h("legend", {}, sentence(plain(text))), ...each);
  }

  /** @type {(reading: Reading) => Arrival[]} A time that had no zone gets the offset of its own day, summer or winter. */
  itemsIn({ commands }) {
    const local = (/** @type {Time | undefined} */ own) =>
      typeof own === "string" && own.endsWith(this.zone) ? stamp(new Date(own.slice(0, -this.zone.length))) : own;
    /** @type {(Arrival & {op?: string})[]} */
    const all = commands.flatMap((own) => (own.op === "arrive" ? [own] : own.op === "sync" ? own.items : []));
    return all.map((item) => ({ ...item, op: undefined, ready: local(item.ready), due: local(item.due) }));
  }

  /** @param {Reading} reading */
  propose(reading) {
    const [{ link }, items] = [this, this.itemsIn(reading)];
    const others = /** @type {Command[]} */ (reading.commands.filter(({ op }) => op !== "arrive" && op !== "sync"));
    if (others.some(({ op }) => op !== "rules")) return fill(this.dialog.alert, "The board takes a list of items, and this file has other commands too.");
    const text = JSON.stringify({ ...reading.mapping, zone: undefined, id_prefix: undefined });
    // A sync passes over ids that have left, which a further list may well use again.
    const isShort = this.isMore.checked && items.length <= MOST_COMMANDS - 3;
    /** @type {Command[]} */
    const commands = isShort ? items.map((item) => ({ ...item, op: "arrive" })) : [{ op: "sync", items, partial: this.isMore.checked, max_departures: link.mirror.items.size }];
    commands.push(...others, { op: "note", name: MAPPING, text });
    // Nothing is loaded yet, so the best plan costs no move.
    if (link.mirror.items.size === 0) commands.push({ op: "rebalance" });
    const listed = new Set(items.map(({ id }) => id));
    const warnings = () => {
      const lacking = this.isAll.checked ? [...link.mirror.items.keys()].filter((id) => !listed.has(id)).length : 0;
      const rules = others.flatMap(({ rules = [] }) => rules).map(demands);
      return [
        ...(2 * lacking > link.mirror.items.size ? [`The file lacks ${lacking} of the plan's ${count(link.mirror.items.size, "item")}. Is it the whole list?`] : []),
        ...(rules.length ? [`The pool gets these rules: ${rules.join("; ")}.`] : []),
      ];
    };
    propose(link, { title: `Import ${this.file.name}`, verb: "Import", commands: () => commands, warnings, then: () => this.dialog.close() });
  }
}

/** @type {(mirror: Mirror, items: Arrival[]) => HTMLElement} */
function sample(mirror, all) {
  const items = all.slice(0, PREVIEWED);
  const labels = [...new Set(items.flatMap((item) => Object.keys(item.labels ?? {})))];
  const times = /** @type {const} */ (["ready", "due", "penalty"]).filter((key) => items.some((item) => item[key] !== undefined));
  const cells = (/** @type {Arrival} */ item) => [
    name(item.id),
    amounts(mirror, [item.size].flat()),
    ...labels.map((label) => new Map(Object.entries(item.labels ?? {})).get(label)),
    ...times.map((key) => time(item[key] ?? "")),
  ];
  return table(["id", "size", ...labels, ...times], items.map(cells));
}
