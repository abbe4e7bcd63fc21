// Dragging a row with a mouse, a pen or a finger. Over each target, a quote says what the drop would do.

import { byId, fill, h, name } from "./dom.js";
import { judge, move, newTargets } from "./moving.js";
import { selections } from "./rows.js";
import { itemsOf, movable } from "./selection.js";
import { count } from "./words.js";

/** @import { Board } from "./board.js" */
/** @import { Link } from "./link.js" */
/** @import { Target, Verdict } from "./moving.js" */
/** @import { Selection } from "./selection.js" */

/** In pixels: how far a press moves before it is a drag, and how near the window's edge it scrolls. */
const SLACK = 6;
const EDGE = 48;
/** The bar offers this many new bins. The row's own dialog has them all. */
const OFFERED = 8;

/** @param {Board} board */
export function listenForDrags(board) {
  const root = byId("board");
  root.addEventListener("pointerdown", (down) => {
    if (!down.isPrimary || down.button !== 0 || !(down.target instanceof Element)) return;
    // A finger drags by the grip, since elsewhere it scrolls.
    const row = down.target.closest(down.pointerType === "touch" ? ".grip" : ".row")?.closest(".row");
    const selection = board.link.takesChanges && row && selections.get(row);
    const listening = new AbortController();
    const options = { signal: listening.signal };
    /** @type {?Drag} */
    let drag = null;
    // Nothing shifts under a pointer that is down.
    board.hold(true);
    /** @param {boolean} isDropped */
    const end = (isDropped) => {
      listening.abort();
      drag?.end(isDropped);
      setTimeout(() => board.hold(false));
    };
    addEventListener("pointermove", (event) => {
      if (event.pointerId !== down.pointerId) return;
      // Some browsers report no release after a press on a scroll bar.
      if (event.buttons === 0) return end(false);
      if (!drag && selection && Math.hypot(event.x - down.x, event.y - down.y) > SLACK) {
        root.setPointerCapture(down.pointerId);
        drag = new Drag(board.link, movable(board.mirror, selection));
      }
      drag?.follow(event.x, event.y);
    }, options);
    addEventListener("pointerup", () => end(true), options);
    for (const type of ["pointercancel", "blur", "contextmenu"]) addEventListener(type, () => end(false), options);
    addEventListener("keydown", ({ key }) => key === "Escape" && end(false), options);
  });
}

class Drag {
  /**
   * @param {Link} link
   * @param {Selection} selection
   */
  constructor(link, selection) {
    const items = itemsOf(link.mirror, selection);
    this.link = link;
    this.selection = selection;
    /** @type {Map<Element, Target>} */
    this.offers = new Map(
      newTargets(link.mirror, items).slice(0, OFFERED).map(({ target, text }) => [h("div", { className: "offer" }, text), target]),
    );
    /** @type {?{element: Element, target: Target, verdict: Promise<Verdict>}} */
    this.over = null;
    this.point = { x: 0, y: 0 };
    this.answer = h("p", { role: "status" });
    const { length } = items;
    this.label = h("div", { id: "dragged" }, name(selection.name), length > 1 && ` · ${count(length, "item")}`, this.answer);
    this.bar = h("div", { id: "offers" }, ...this.offers.keys());
    document.body.append(this.bar, this.label);
    document.body.classList.add("dragging");
    this.scrolling = setInterval(() => this.scroll(), 30);
  }

  /** @type {(x: number, y: number) => void} */
  follow(x, y) {
    this.point = { x, y };
    const { offsetWidth, offsetHeight } = this.label;
    this.label.style.translate = `${Math.max(0, Math.min(x + 14, innerWidth - offsetWidth - 20))}px ${Math.max(0, y - offsetHeight - 14)}px`;
    const element = document.elementFromPoint(x, y)?.closest(".offer, [data-bin]") ?? null;
    if (element === (this.over?.element ?? null)) return;
    this.leave();
    if (!(element instanceof HTMLElement)) return;
    const target = this.offers.get(element) ?? { bin: Number(element.dataset.bin) };
    if ("bin" in target && [...this.selection.places.values()].every((bin) => bin === target.bin)) return;
    const over = (this.over = { element, target, verdict: judge(this.link, this.selection, target) });
    fill(this.answer, "…");
    over.verdict.then(({ text, quoted }) => {
      if (this.over !== over) return;
      element.classList.add(quoted ? "allowed" : "refused");
      this.answer.className = quoted ? "allowed" : "refused";
      fill(this.answer, `${quoted ? "✓" : "✕"} ${text}`);
      this.follow(this.point.x, this.point.y);
    });
  }

  leave() {
    this.over?.element.classList.remove("allowed", "refused");
    this.over = null;
    this.answer.className = "";
    fill(this.answer);
  }

  scroll() {
    const { x, y } = this.point;
    const bottom = this.bar.getBoundingClientRect().top;
    const by = y < EDGE ? -14 : y > bottom - EDGE && y < bottom ? 14 : 0;
    if (by === 0) return;
    scrollBy(0, by);
    this.follow(x, y);
  }

  /** @param {boolean} isDropped */
  async end(isDropped) {
    const { over } = this;
    this.leave();
    clearInterval(this.scrolling);
    this.label.remove();
    this.bar.remove();
    document.body.classList.remove("dragging");
    if (isDropped && over) await move(this.link, this.selection, over.target, await over.verdict);
  }
}
