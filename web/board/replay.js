// The report's replay and charts, which follow new steps while the slider is at the end.

import { Refusal, follow, get, keep, pathOf, showStatus } from "./api.js";
import { byId } from "./dom.js";

/** @import { Step } from "./wire.js" */

/** The report's script. It has no types of its own. */
const VIEWER = "../live.js";
/** A longer history is shown from the present on. `restow report` has all of it. */
const MOST_STEPS = 20_000;

/** @param {string} pool */
export function showReplay(pool) {
  /** @type {any} */
  let viewer;
  /** @type {{id?: string}} */
  const last = {};
  keep(async () => {
    viewer ??= await open(pool);
    const next = viewer.timeline.base + viewer.timeline.length + 1;
    await follow(pool, next, (steps) => add(viewer, steps), last).catch((error) => {
      // The steps on show are not the pool's any more.
      if (error instanceof Refusal && error.code === "rewound") location.reload();
      throw error;
    });
  });
}

/** @param {string} pool */
async function open(pool) {
  const state = await get(pathOf(pool));
  const [{ steps }, { Timeline, Viewer }] = await Promise.all([get(`${pathOf(pool)}/steps?limit=1`), import(VIEWER)]);
  const isWhole = steps[0]?.seq === 1 && state.seq <= MOST_STEPS;
  byId("pool").hidden = false;
  const viewer = new Viewer(pool, new Timeline(state.settings, isWhole ? undefined : state));
  viewer.show(0);
  return viewer;
}

/** @type {(viewer: any, steps: Step[]) => void} */
function add(viewer, steps) {
  showStatus("Live");
  const { timeline } = viewer;
  const isAtEnd = timeline.position === timeline.length;
  steps.forEach((step) => timeline.push(step));
  viewer.refresh();
  viewer.show(isAtEnd ? timeline.length : timeline.position);
}
