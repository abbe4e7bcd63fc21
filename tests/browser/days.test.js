// Whole jobs on the page alone, far from UTC: two days at a dock, and a cut list.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { confirm, dialog, enter, go, press, told } from "./desk.js";
import { Pool, Server } from "./server.js";
import { FIREFOX, SCREENSHOTS, open, restow, scratch, shoot } from "./support.js";

const HEADER = "Order,Stop,Drop,Pallets,Weight each (kg),Qty,Due";
const MONDAY = ["SO-1,Leeds,1,1,620,6,02/03/2026 08:00", "SO-2,York,2,1,410,7,02/03/2026 11:00", "SO-3,Hull,3,1,300,12,03/03/2026 08:00"];
const TUESDAY = [...MONDAY.slice(0, 2), "SO-3,Hull,3,1,300,10,03/03/2026 08:00", "=1+1,Hull,3,1,780,4,03/03/2026 08:00"];

async function start(t, name, form) {
  const server = await Server.start(t);
  const { origin } = server;
  const page = await open(t, `${origin}/`, { origin, expected: /status of 4|net::ERR_/, timezoneId: "Pacific/Auckland" });
  await page.getByLabel("Your name").fill("desk 1");
  await press(page, "Make a pool…");
  await enter(dialog(page), { Name: name, ...form });
  await press(dialog(page), "Make it");
  await page.getByText("No bins yet").waitFor();
  return [new Pool(server, name), page];
}

const drop = (page, name, rows) =>
  page.evaluate(([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    dispatchEvent(Object.defineProperty(new Event("drop", { cancelable: true }), "dataTransfer", { value: dataTransfer }));
  }, [name, rows.join("\n")]);

/** The ids and sizes in a workbook that the page hands out, as restow itself reads them back. */
async function downloaded(page, button, flags) {
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, button)]);
  writeFileSync(join(scratch, "down.xlsx"), readFileSync(await file.path()));
  return restow(["pack", "down.xlsx", "-c", "99999", "--format", "jsonl", ...flags]);
}

async function releaseAndDispatch(page, until, look) {
  await press(page, "Release…");
  await enter(dialog(page), { "The next chance is after": until });
  await press(dialog(page), "Show the outcome");
  await confirm(page, "Release");
  await go(page, "Floor");
  await look();
  await go(page, "Board");
  await page.getByRole("button", { name: /^Dispatch bin/ }).click();
  assert.doesNotMatch(await confirm(page, "Dispatch"), /Saves/);
}

test("two days at a dock, from a spreadsheet to the bill", async (t) => {
  const fleet = { "Sizes are in": "pallets, kg", Type: "rigid", Holds: "14 x 9000", Cost: "410", Label: "stop", "Fee for each value": "35" };
  const [pool, page] = await start(t, "north", fleet);
  await drop(page, "monday.csv", [HEADER, ...MONDAY]);
  await dialog(page).getByText("25 items", { exact: true }).waitFor();
  await shoot(page, "import");
  await dialog(page).getByLabel("the day comes first").check();
  await enter(dialog(page), { "Further columns to keep as labels": "Drop" });
  await page.keyboard.press("Tab");
  await dialog(page).getByRole("columnheader", { name: "Drop" }).waitFor();
  await press(dialog(page), "Show what would change");
  await confirm(page, "Import");
  assert.equal((await pool.items())["SO-1#1"].due, "2026-03-02T08:00:00+13:00");

  await releaseAndDispatch(page, "2026-03-02T20:00", async () => {
    await page.getByLabel("Stops").selectOption("Drop");
    await page.locator(".list h3", { hasText: "Drop 2" }).waitFor();
    assert.match(await page.locator(".list > p").textContent(), /^Leaves at Mon 2 Mar 2026 08:00 · 13 of 14 pallets · 6,590 of 9,000 kg · cost 480$/);
    assert.deepEqual(await page.locator(".list h3 bdi").allTextContents(), ["Drop 2, stop York", "Drop 1, stop Leeds"]);
    assert.match(await page.locator(".tick").last().textContent(), /^SO-16 items: 6 pallets, 3,720 kg.*SO-1#1, SO-1#2, SO-1#3, SO-1#4, SO-1#5, SO-1#6$/);
    await page.locator(".tick").first().click();
    await page.getByText("7 of 13 items ticked").waitFor();
    await shoot(page, "floor");
    if (SCREENSHOTS && !FIREFOX) await page.pdf({ path: join(SCREENSHOTS, "floor.pdf") });
  });

  await drop(page, "tuesday.csv", [HEADER, ...TUESDAY]);
  await dialog(page).getByText("It is read as the last file was.").waitFor();
  await press(dialog(page), "Show what would change");
  await dialog(page).locator(".verdict").waitFor();
  await shoot(page, "import-changes");
  assert.match(await confirm(page, "Import"), /New: 4 items=1\+1 \(4 items\)Cancelled: 2 itemsSO-3 \(2 items\)Passed over, since they have left: 13 items/);
  if (!FIREFOX) assert.match(await downloaded(page, "Download the plan", ["--sheet", "Plan", "--size-column", "kg", "--id-column", "Item", "--quantity-column", "none", "--unused-column", "Leaves"]), /"=1\+1#4"/);
  await releaseAndDispatch(page, "2026-03-03T20:00", () => page.getByText("Leaves at Tue 3 Mar 2026 08:00").waitFor());

  await page.fill("#filter", "so-2");
  await page.getByRole("link", { name: "Look for it in the history" }).click();
  await page.locator("#found").getByText(/SO-2#1.*left on bin \d+ \(rigid\), for Mon 2 Mar 2026 08:00/).waitFor();
  await page.locator("#bill td", { hasText: "In all" }).waitFor();
  const rows = await page.locator("#bill tbody tr").evaluateAll((all) => all.map((own) => [...own.cells].map((cell) => cell.textContent).join("|")));
  assert.deepEqual([...rows.slice(0, 2), rows.at(-1)], ["Tue 3 Mar|1|14|445|0|445", "Mon 2 Mar|1|13|480|0|480", "In all|2|27|925|0|925"]);
  assert.match(await page.locator("#steps li").first().textContent(), /desk 1, step \d+Bin \d+ \(rigid\) left with .*, at a cost of 445\.$/);
  assert.doesNotMatch(await page.textContent("#steps"), /transaction|saving/);
  await shoot(page, "history");
  if (!FIREFOX) assert.equal((await downloaded(page, "Download the shipments", ["--sheet", "1", "--size-column", "cost", "--id-column", "bin", "--quantity-column", "none", "--unused-column", "at"])).trim().split("\n").length, 2);
});

test("a cut list, from a file to the saw", async (t) => {
  const [pool, page] = await start(t, "saw", { "Sizes are in": "mm", Type: "bar", Holds: "6000", Cost: "1", "Kerf: lost with each cut": "4" });
  const list = ["Part,Profile,Length (m),Qty", "Jamb,oak,2.14,4", "Head,oak,0.92,3", "Sill,ash,1.5,3", "Bead,ash,0.64,2"];
  await drop(page, "doors.csv", list);
  await press(dialog(page), "Show what would change");
  assert.match(await confirm(page, "Import"), /a bin takes only one Profile/);
  await told(page, "Import doors.csv: done");
  await shoot(page, "saw-board");
  const { packing } = await pool.state();
  assert.deepEqual(packing.map(({ items }) => new Set(items.map(({ labels }) => labels.Profile)).size), [1, 1, 1, 1]);

  await go(page, "Floor");
  const ash = page.locator(".list", { hasText: "Profile ash" });
  assert.deepEqual(await ash.locator(".tick b").allTextContents(), ["3 × 1,500 mm", "2 × 640 mm"]);
  await ash.getByText("Left over: 200 mm").waitFor();
  await shoot(page, "saw");
});
