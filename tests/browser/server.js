// A server of the test's own, and a pool's board on it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { RESTOW, open, scratch } from "./support.js";

export class Server {
  static async start(t, token) {
    const server = Object.assign(new Server(), { token, data: mkdtempSync(join(scratch, "pools-")) });
    await server.run();
    t.after(() => server.child.kill("SIGKILL"));
    return server;
  }

  /** The second time, it is at the same address. */
  async run() {
    const listen = this.origin?.replace("http://", "") ?? "127.0.0.1:0";
    const env = { ...process.env, RESTOW_TOKEN: this.token };
    this.child = spawn(RESTOW, ["serve", "--data", this.data, "--listen", listen], { env });
    this.origin = (await once(createInterface(this.child.stderr), "line"))[0].split(" ").at(-1);
  }

  async kill() {
    this.child.kill("SIGKILL");
    await once(this.child, "exit");
  }

  async ask(method, path, body) {
    const headers = { "Content-Type": "application/json", Authorization: `Bearer ${this.token}` };
    const response = await fetch(this.origin + path, { method, headers, body: JSON.stringify(body) });
    const answer = await response.json();
    assert.ok(response.ok, JSON.stringify(answer));
    return answer;
  }

  async pool(name, settings, commands = []) {
    await this.ask("PUT", `/pools/${name}`, settings);
    const pool = new Pool(this, name);
    for (const { error } of await pool.send(commands)) assert.equal(error, undefined);
    return pool;
  }
}

export class Pool {
  constructor(server, name) {
    Object.assign(this, { server, name });
  }

  send(commands) {
    return this.server.ask("POST", `/pools/${this.name}/commands`, commands);
  }

  state() {
    return this.server.ask("GET", `/pools/${this.name}`);
  }

  /** Each item, by its id. */
  async items() {
    const { packing, waiting = [] } = await this.state();
    return Object.fromEntries([...packing.flatMap(({ items }) => items), ...waiting].map((item) => [item.id, item]));
  }

  /** The browser logs each refusal as an error. */
  async board(t, options) {
    const { origin, token } = this.server;
    const page = await open(t, `${origin}/?pool=${this.name}`, { origin, expected: /status of 4|net::ERR_/, ...options });
    page.setDefaultTimeout(20_000);
    if (token) {
      await page.fill("#token", token);
      await page.keyboard.press("Enter");
    }
    await page.getByText("Live", { exact: true }).waitFor();
    return page;
  }

  /** Waits until the board shows the last step, and returns the state. */
  async shownBy(page) {
    const state = await this.state();
    await page.locator(`#board[data-seq="${state.seq}"]`).waitFor();
    return state;
  }
}
