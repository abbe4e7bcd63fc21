
/** @type {(milliseconds: number) => Promise<void>} */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Fetches with the token, and asks for one until the server takes it.
 * @param {string} path
 * @returns {Promise<Response>}
 */
async function api(path) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    const response = await fetch(path, { headers: token ? { Authorization: `Bearer ${token}` } : {} });
    if (response.ok) return response;
    if (response.status !== 401) throw new Error((await response.json()).error.message);
    byId("status").textContent = token ? "That token is wrong." : "This server needs a token.";
    byId("login").hidden = false;
    await new Promise((resolve) => {
      byId("login").onsubmit = (event) => resolve(event.preventDefault());
    });
    sessionStorage.setItem("token", byId("token").value.replace(/[^!-~]/g, ""));
    byId("login").hidden = true;
  }
}

/**
 * Repeats a task for as long as the page is open, and shows why it fails when it does.
 * @param {() => Promise<void>} task
 */
async function keep(task) {
  for (;;) {
    await task().catch((error) => (byId("status").textContent = `${error.message}. Trying again…`));
    await sleep(2000);
  }
}

/** Keeps the rows that are there, so that a refresh does not take the keyboard's focus. */
async function listPools() {
  const { pools } = await (await api("pools")).json();
  const body = byId("pools").tBodies[0];
  pools.forEach(({ name, error, items, bins, lower_bound, best_fit_bins, seq }, index) => {
    if (body.rows[index]?.cells[0].textContent !== name) {
      const link = element("a", name);
      link.href = `?pool=${encodeURIComponent(name)}`;
      body.insertRow(index).append(element("td", link));
    }
    const row = body.rows[index];
    while (row.cells.length > 1) row.deleteCell(1);
    if (error) row.appendChild(element("td", error.message)).colSpan = 5;
    else row.append(...[items, bins, lower_bound, best_fit_bins, seq].map((value) => element("td", number(value))));
  });
  while (body.rows.length > pools.length) body.deleteRow(-1);
  byId("pools").hidden = pools.length === 0;
  byId("status").textContent = pools.length ? "" : "There are no pools yet. PUT /pools/{name} makes one.";
}

/** Shows a pool from its present state on. The slider follows new steps while it is at the end. */
class LivePool {
  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.path = `pools/${encodeURIComponent(name)}`;
    /** @type {?Viewer} */
    this.viewer = null;
  }

  /** Reads the events with `fetch`, since `EventSource` cannot send a token. */
  async follow() {
    if (!this.viewer) {
      const state = await (await api(this.path)).json();
      byId("pool").hidden = false;
      this.viewer = new Viewer(this.name, new Timeline(state.settings, state));
      this.viewer.show(0);
    }
    const { timeline } = this.viewer;
    const response = await api(`${this.path}/events?from=${timeline.base + timeline.length + 1}`);
    byId("status").textContent = "Live";
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let pending = "", chunk; !(chunk = await reader.read()).done; await sleep(100)) {
      const lines = (pending + chunk.value).split("\n");
      pending = lines.pop();
      this.add(lines.filter((line) => line.startsWith("data: ")).map((line) => JSON.parse(line.slice(6))));
    }
    throw new Error("The server closed the stream");
  }

  /** @param {any[]} steps */
  add(steps) {
    const { timeline } = this.viewer;
    const following = timeline.position === timeline.length;
    for (const step of steps) {
      if (step.error) throw new Error(step.error.message);
      const moves = step.moves.map(({ id, from, to }) => [id, from, to]);
      const { op, id = null, bin = null, bins, lower_bound, best_fit_bins, gap_reason = null } = step;
      timeline.push([op, id, [step.command.size].flat()[0] ?? null, bin, moves, bins, lower_bound, best_fit_bins, gap_reason, step]);
    }
    this.viewer.refresh();
    this.viewer.show(following ? timeline.length : timeline.position);
  }
}

{
  const name = new URLSearchParams(location.search).get("pool");
  const pool = name && new LivePool(name);
  keep(pool ? () => pool.follow() : listPools);
}
