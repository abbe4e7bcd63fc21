// The loading list of some bins, as the server renders it, in a frame that runs no script.

import { pathOf, request } from "./api.js";
import { Dialog, h } from "./dom.js";
import { count, reason } from "./words.js";

/** @import { Board } from "./board.js" */

/** @type {(board: Board, bins: number[]) => Promise<void>} Without any bins, it lists them all. */
export async function printBins(board, bins) {
  try {
    const page = await request(`${pathOf(board.pool)}/plan${bins.length ? `?bins=${bins.join(",")}` : ""}`);
    const frame = h("iframe", { title: "Loading list" });
    frame.sandbox.add("allow-same-origin", "allow-modals");
    frame.srcdoc = await page.text();
    const dialog = new Dialog(`Loading list: ${bins.length === 1 ? `bin ${bins[0]}` : bins.length ? count(bins.length, "bin") : "all bins"}`);
    dialog.element.className = "wide";
    dialog.show([frame], { text: "Print", act: () => frame.contentWindow?.print() });
  } catch (error) {
    board.say(reason(board.mirror, error), true);
  }
}
