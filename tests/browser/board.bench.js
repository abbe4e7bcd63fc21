// The browser's work for a step, in a small pool and a large one, under a steady stream of steps.

import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Server } from "./server.js";

const [ITEMS, STEPS, ROUNDS, PAUSE] = [20, 100, 3, 50];
const SETTINGS = {
  dimensions: ["pallets", "kg"],
  bin_types: [{ name: "artic", capacity: [26, 24000], cost: 640 }],
  rules: [{ label: "stop", max_values: 3, cost: 35 }],
  migration: 0,
};

const pallet = (id, bin, at) =>
  ({ op: "arrive", id, size: [1, 500], labels: { order: id.split(".")[0], stop: `stop ${bin}-${at % 3}` }, due: 100 + bin, bin, type: "artic" });

test("the board's work for a step", async (t) => {
  const server = await Server.start(t);
  const runs = [];
  for (const bins of [50, 500]) {
    const load = Array.from({ length: bins * ITEMS }, (_, at) => pallet(`SO-${at >> 2}.${at & 3}`, 1 + Math.floor(at / ITEMS), at >> 2));
    const pool = await server.pool(`bins-${bins}`, SETTINGS, load);
    const page = await pool.board(t);
    const session = await page.context().newCDPSession(page);
    await session.send("Performance.enable", { timeDomain: "threadTicks" });
    const work = async () => (await session.send("Performance.getMetrics")).metrics.find(({ name }) => name === "TaskDuration").value;
    runs.push({ bins, pool, page, work, seconds: { shown: 0, any: 0 } });
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const where of ["shown", "any"]) {
      for (const { bins, pool, page, work, seconds } of runs) {
        await page.bringToFront();
        const before = await work();
        for (let step = 0; step < STEPS; step++) {
          const bin = 1 + (((step >> 1) * 37) % (where === "any" ? bins : 48));
          await pool.send(step % 2 ? { op: "depart", id: "extra" } : pallet("extra", bin, 0));
          await sleep(PAUSE);
        }
        await pool.shownBy(page);
        seconds[where] += (await work()) - before;
      }
    }
  }
  console.log("| Bins | Items | A step in a bin on the page, ms | Over the first row's | A step in any bin, ms | Over the first row's |");
  for (const { bins, seconds } of runs) {
    const cells = ["shown", "any"].flatMap((where) => [(1000 * seconds[where]) / (STEPS * ROUNDS), seconds[where] / runs[0].seconds[where]]);
    console.log(`| ${bins} | ${bins * ITEMS} | ${cells.map((cell) => cell.toFixed(2)).join(" | ")} |`);
  }
});
