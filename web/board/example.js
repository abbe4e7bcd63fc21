// The example dock.

import { call, pathOf, request } from "./api.js";
import { DONE } from "./tasks.js";

/** @import { Command, Outcome } from "./wire.js" */

export const EXAMPLE = "example-dock";

/** Plays the week's fixture up to Tuesday's release. Its retry keys make a second try harmless. */
export async function makeExample() {
  const text = await (await request("page/dock-week.jsonl")).text();
  const [{ settings }, ...rest] = text.trim().split("\n").map((line) => JSON.parse(line));
  const commands = /** @type {Command[]} */ (rest);
  const [monday, tuesday] = commands.flatMap(({ op }, at) => (op === "release" ? [at] : []));
  /** @type {(key: string, part: Command[]) => Promise<Outcome[]>} */
  const play = (key, part) => call("POST", `${pathOf(EXAMPLE)}/commands`, part, { "Idempotency-Key": key });
  await call("PUT", pathOf(EXAMPLE), settings);
  const { released = [] } = (await play("monday", commands.slice(0, monday + 1)))[monday];
  /** @type {Command[]} */
  const dispatches = released.map((bin) => ({ op: "dispatch", bin }));
  const outcomes = await play("tuesday", [...dispatches, ...commands.slice(monday + 1, tuesday)]);
  await play("ticks", [{ op: "note", name: DONE, text: String(outcomes[outcomes.length - 1].seq - 1) }]);
}
