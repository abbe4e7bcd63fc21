// Requests to the public routes: the token, retries that do nothing twice, and the stream of steps.

import { byId } from "./dom.js";

/** @import { Command, Outcome, Step } from "./wire.js" */

/** The server sends a heartbeat every 15 seconds, so a stream that is silent for this long is dead. */
const SILENCE = 35_000;
/** A command that gets no answer for this long is sent again. */
const PATIENCE = 120_000;
const PAUSE = 1_000;

/** The server has answered, and says no. */
export class Refusal extends Error {
  /** @param {{code: string, message: string, index?: number}} error */
  constructor({ code, message, index }) {
    super(message);
    this.code = code;
    this.index = index;
  }
}

/** @type {(milliseconds: number) => Promise<void>} */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** @type {(pool: string) => string} */
export const pathOf = (pool) => `pools/${encodeURIComponent(pool)}`;

/** @type {(text: string, isTrouble?: boolean) => void} */
export function showStatus(text, isTrouble = false) {
  const status = byId("status");
  if (status.textContent !== text) status.textContent = text;
  status.className = isTrouble ? "trouble" : "quiet";
}

/** @type {?Promise<void>} Requests that need a token all wait for one form. */
let login = null;

/** @param {boolean} wasWrong */
async function askForToken(wasWrong) {
  const [form, token] = [byId("login"), /** @type {HTMLInputElement} */ (byId("token"))];
  showStatus(wasWrong ? "That token is wrong." : "This server needs a token.", wasWrong);
  document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
  form.hidden = false;
  token.focus();
  await new Promise((resolve) => (form.onsubmit = (event) => resolve(event.preventDefault())));
  sessionStorage.setItem("token", token.value.replace(/[^!-~]/g, ""));
  [form.hidden, token.value, login] = [true, "", null];
}

/**
 * Throws a `Refusal` if the answer is final, and any other error if it is worth another try.
 * @param {string} path
 * @param {RequestInit & {headers?: Record<string, string>}} [options]
 * @returns {Promise<Response>}
 */
export async function request(path, options = {}) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
    const response = await fetch(path, { ...options, headers, cache: "no-store" });
    if (response.ok) return response;
    if (response.status === 401) {
      await (login ??= askForToken(token !== null));
      continue;
    }
    const { error } = await response.json();
    throw [408, 429, 502, 503, 504].includes(response.status) ? new Error(error.message) : new Refusal(error);
  }
}

/** @type {(path: string) => Promise<any>} */
export const get = async (path) => (await request(path)).json();

/** @type {(method: string, path: string, body: unknown, headers?: Record<string, string>) => Promise<any>} */
export async function call(method, path, body, headers = {}) {
  const options = { method, body: JSON.stringify(body), signal: AbortSignal.timeout(PATIENCE) };
  return (await request(path, { ...options, headers: { "Content-Type": "application/json", ...headers } })).json();
}

/**
 * Sends a command under one retry key until the server answers, so it happens at most once.
 * @param {string} pool
 * @param {Command} command
 * @param {() => void} onRetry
 * @returns {Promise<Outcome>}
 */
export async function send(pool, command, onRetry) {
  const key = `board-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
  for (;;) {
    try {
      return await call("POST", `${pathOf(pool)}/commands`, command, { "Idempotency-Key": key });
    } catch (error) {
      if (error instanceof Refusal) throw error;
      onRetry();
      await sleep(PAUSE);
    }
  }
}

/**
 * Hands on the steps as they come, and throws when the stream ends. It reads with `fetch`, since
 * `EventSource` cannot send a token.
 * @param {string} pool
 * @param {number} from
 * @param {(steps: Step[]) => void} take It is first called with none, once the stream is open.
 * @param {{id?: string}} [last] The id of the last step handed on. With one, the stream goes on from there.
 * @returns {Promise<never>}
 */
export async function follow(pool, from, take, last = {}) {
  /** @type {Record<string, string>} */
  const headers = last.id ? { "Last-Event-ID": last.id } : {};
  const silence = new AbortController();
  const watch = () => setTimeout(() => silence.abort(new Error("The server is silent")), SILENCE);
  let timer = watch();
  try {
    const { body } = await request(`${pathOf(pool)}/events?from=${from}`, { signal: silence.signal, headers });
    const reader = /** @type {ReadableStream} */ (body).pipeThrough(new TextDecoderStream()).getReader();
    take([]);
    for (let pending = "", chunk; !(chunk = await reader.read()).done; ) {
      clearTimeout(timer);
      timer = watch();
      const whole = (pending + chunk.value).split("\n\n");
      pending = whole.pop() ?? "";
      const lines = whole.flatMap((event) => event.split("\n"));
      const events = lines.filter((line) => line.startsWith("data: ")).map((line) => JSON.parse(line.slice(6)));
      take(events.filter(({ error }) => !error));
      last.id = lines.filter((line) => line.startsWith("id: ")).at(-1)?.slice(4) ?? last.id;
    }
    throw new Error("The server closed the stream");
  } finally {
    clearTimeout(timer);
    silence.abort();
  }
}

/**
 * Repeats a task for as long as the page is open, and says when it fails.
 * @param {() => Promise<unknown>} task
 * @param {() => void} [onFailure]
 */
export async function keep(task, onFailure) {
  for (;; await sleep(2 * PAUSE)) {
    try {
      await task();
    } catch (error) {
      const cause = error instanceof Refusal ? `: ${error.message}` : " with the server";
      showStatus(`Out of touch${cause}. What you see may be out of date. Trying again…`, true);
      onFailure?.();
    }
  }
}
