// A small dock, and a dispatcher's hands.

import { Server } from "./server.js";

export const SETTINGS = {
  dimensions: ["pallets", "kg"],
  bin_types: [{ name: "artic", capacity: [26, 24000], cost: 640 }, { name: "rigid", capacity: [14, 9000], cost: 410 }],
  rules: [{ label: "stop", max_values: 3, cost: 35 }, { label: "goods", values: ["food", "solvent"], apart: [["food", "solvent"]] }],
  migration: 0,
};
export const [MONDAY, TUESDAY] = ["2026-03-02T18:00:00Z", "2026-03-03T18:00:00Z"];

export const order = (name, pallets, bin, [stop, goods], due) =>
  Array.from({ length: pallets }, (_, at) => (
    { op: "arrive", id: `${name}.${at + 1}`, size: [1, 500], labels: { order: name, stop, goods }, due, bin, type: "rigid" }
  ));
export const ORDERS = [
  ...order("A", 4, 1, ["Ely", "food"], TUESDAY),
  ...order("B", 3, 2, ["York", "food"], MONDAY),
  ...order("C", 2, 3, ["Hull", "solvent"], TUESDAY),
  ...order("D", 12, 4, ["Bath", "food"], TUESDAY),
];

export async function dock(t, options, token) {
  const pool = await (await Server.start(t, token)).pool("dock", SETTINGS, ORDERS);
  return [pool, await pool.board(t, options)];
}

export const card = (page, bin) => page.locator(`.card[data-bin="${bin}"]`);
export const row = (page, name) => page.locator(".card .row", { has: page.getByText(name, { exact: true }) }).first();
export const dialog = (page) => page.locator("dialog").last();
export const press = (within, name) => within.getByRole("button", { name, exact: true }).click();
export const enter = async (within, form) => {
  for (const [label, text] of Object.entries(form)) await within.getByLabel(label, { exact: true }).last().fill(text);
};
export const go = async (page, view) => {
  await page.getByRole("link", { name: view, exact: true }).click();
  await page.locator(`nav [aria-current]:text-is("${view}") >> xpath=../..`).getByText("Live", { exact: true }).waitFor();
};
export const told = (page, text) => page.locator("#notice p", { hasText: text }).waitFor();
export const binsOf = async (pool, name) =>
  [...new Set(Object.values(await pool.items()).filter(({ id }) => id.startsWith(name)).map(({ bin }) => bin))];

/** Holds a row over a target, and returns what the board says about the drop. */
export async function hold(page, name, target) {
  await row(page, name).locator(".opener").hover();
  await page.mouse.down();
  await page.mouse.move(300, 200, { steps: 2 });
  await target.hover();
  return page.locator("#dragged p:is(.allowed, .refused)").textContent();
}

/** Opens an order's dialog, and presses one of its buttons. */
export async function act(page, name, action) {
  await row(page, name).locator(".opener").click();
  await press(dialog(page), action);
}

/** Confirms the quote that is on its way, and returns its text. */
export async function confirm(page, verb) {
  await dialog(page).locator(".verdict").waitFor();
  const text = await dialog(page).textContent();
  await press(dialog(page), verb);
  await page.locator("dialog").first().waitFor({ state: "detached" });
  return text;
}
