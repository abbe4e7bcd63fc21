// Requests to the public routes: the token, retries that do nothing twice, and the stream of steps.

import { stamp } from "./clock.js";
import { byId, h } from "./dom.js";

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

/** @type {(pool: string, view?: string) => string} */
export const addressOf = (pool, view) => `?pool=${encodeURIComponent(pool)}${view ? `&view=${view}` : ""}`;

/** @type {(text: string, isTrouble?: boolean) => void} */
export function showStatus(text, isTrouble = false) {
  const status = byId("status");
  if (status.textContent !== text) status.textContent = text;
  status.className = isTrouble ? "trouble" : "quiet";
}

/** @type {?Promise<void>} Requests that need a token all wait for one form. */
let login = null;

/** The commands that have no answer yet. */
let unanswered = 0;
addEventListener("beforeunload", (event) => unanswered > 0 && event.preventDefault());

/** @type {(wasWrong: boolean) => Promise<void>} It loads the page anew, so that nothing stays which the token showed. */
export function signOut(wasWrong) {
  sessionStorage.removeItem("token");
  if (wasWrong) sessionStorage.setItem("was wrong", "yes");
  unanswered = 0;
  location.reload();
  return new Promise(() => {});
}

async function askForToken() {
  const [form, token] = [byId("login"), /** @type {HTMLInputElement} */ (byId("token"))];
  const wasWrong = sessionStorage.getItem("was wrong") !== null;
  sessionStorage.removeItem("was wrong");
  showStatus(wasWrong ? "That token is wrong, or no longer holds." : "This server needs a token.", wasWrong);
  // A server that had none may have got one while this page showed its data.
  if (document.querySelector("body > :is(main, #pool):not([hidden])")) await signOut(false);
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
    byId("sign-out").hidden = token === null;
    if (response.ok) return response;
    if (response.status === 401) {
      await (login ??= token === null ? askForToken() : signOut(true));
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

/** @type {(path: string, name: string) => Promise<void>} A link could not send the token. */
export async function download(path, name) {
  const href = URL.createObjectURL(await (await request(path)).blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE);
}

/** @type {(change: number, isRetry?: boolean) => void} */
function showSending(change, isRetry = false) {
  unanswered += change;
  byId("sending").hidden = unanswered === 0;
  byId("sending").textContent = isRetry ? "No answer yet. Sending it again; it will not be done twice." : "Sending…";
}

/**
 * Sends a command under one retry key until the server answers, so it happens at most once.
 * @type {(pool: string, command: Command) => Promise<Outcome>}
 */
export async function send(pool, command) {
  const key = `board-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
  const meta = { at: stamp(new Date()), by: localStorage.getItem("name") || undefined, ...command.meta };
  showSending(1);
  try {
    for (;; await sleep(PAUSE)) {
      try {
        return await call("POST", `${pathOf(pool)}/commands`, { ...command, meta }, { "Idempotency-Key": key });
      } catch (error) {
        if (error instanceof Refusal) throw error;
        showSending(0, true);
      }
    }
  } finally {
    showSending(-1);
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
