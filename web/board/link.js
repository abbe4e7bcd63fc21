// A page's link to a pool. It keeps the mirror up to date, and tells one view of the steps.

import { follow, get, keep, pathOf, showStatus } from "./api.js";
import { byId, fill, h } from "./dom.js";
import { Mirror } from "./mirror.js";

/** @import { Child } from "./dom.js" */
/** @import { Figures, State, Step } from "./wire.js" */

/**
 * @typedef {object} View
 * @property {() => number | void} start There is a new mirror. It may ask for the steps from an earlier one on.
 * @property {(steps: Step[]) => void} take The mirror has these steps, and perhaps later ones.
 */

/** How long a quote waits for the stream to bring the step that it follows, in milliseconds. */
const CATCH_UP = 10_000;

/** @type {(pool: string, show: (link: Link) => View) => void} It starts from the state each time that the stream has broken. */
export function connect(pool, show) {
  /** @type {{link: Link, view: View} | undefined} */
  let page;
  const run = async () => {
    /** @type {[State, {steps: Step[]}]} */
    const [state, { steps: [oldest] }] = await Promise.all([get(pathOf(pool)), get(`${pathOf(pool)}/steps?limit=1`)]);
    const link = page?.link ?? new Link(pool, state);
    if (page) link.mirror = new Mirror(state);
    const { view } = (page ??= { link, view: show(link) });
    const next = state.seq + 1;
    const from = Math.min(next, Math.max(view.start() ?? next, oldest?.seq ?? next));
    await follow(pool, from, (steps) => {
      steps.forEach((step) => link.mirror.apply(step));
      view.take(steps);
      link.listeners.forEach((listener) => listener());
      if ((steps.at(-1)?.seq ?? from - 1) < state.seq) return;
      showStatus("Live");
      document.body.classList.remove("stale");
    });
  };
  keep(run, () => document.body.classList.add("stale"));
}

export class Link {
  /**
   * @param {string} pool
   * @param {State} state
   */
  constructor(pool, state) {
    this.pool = pool;
    this.mirror = new Mirror(state);
    /** @type {Set<() => void>} Those that wait for a step. */
    this.listeners = new Set();
    /** @type {(title: string, seq: number) => void} Hears of each change of this page's that can be undone. */
    this.onUndoable = () => {};
    /** Where the last control was used. */
    this.point = { x: 0, y: 0 };
    addEventListener("pointerup", ({ x, y }) => (this.point = { x, y }), true);
    addEventListener("keydown", () => {
      const { left = 0, bottom = 0 } = document.activeElement?.getBoundingClientRect() ?? {};
      this.point = { x: left, y: bottom };
    }, true);
    byId("notice").onclick = () => fill(byId("notice"));
    document.body.classList.toggle("watching", !this.takesChanges);
  }

  /** The `afptas` policy takes no quotes and no changes by hand. */
  get takesChanges() {
    return this.mirror.settings.policy !== "afptas";
  }

  /** @type {(seq: number) => Promise<Figures>} It waits until the mirror has that step. */
  figuresAt(seq) {
    return new Promise((resolve, reject) => {
      const listener = () => {
        if (this.mirror.seq < seq) return;
        this.listeners.delete(listener);
        resolve(this.mirror.figures.get(seq) ?? this.mirror.latest);
      };
      this.listeners.add(listener);
      setTimeout(() => this.listeners.delete(listener) && reject(new Error("The stream is behind")), CATCH_UP);
      listener();
    });
  }

  /** @param {...Child} text */
  say(...text) {
    fill(byId("notice"), h("p", { className: "allowed" }, "✓ ", ...text));
  }

  /** @param {string} text It stands beside the control that was last used, until it is clicked or replaced. */
  complain(text) {
    const shown = h("p", { className: "refused" }, `✕ ${text}`);
    fill(byId("notice"), shown);
    const within = (/** @type {number} */ at, /** @type {number} */ room) => `${Math.max(8, Math.min(at, room - 24))}px`;
    shown.style.left = within(this.point.x, innerWidth - shown.offsetWidth);
    shown.style.top = within(this.point.y + 16, innerHeight - shown.offsetHeight);
  }
}
