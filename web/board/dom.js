// Elements, fields and dialogs. Text gets onto the page only through `h`, so it stays text.

/** @typedef {string | Node | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return made;
}

/** @type {(parent: Element, ...children: Child[]) => void} */
export const fill = (parent, ...children) =>
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(text: string) => HTMLElement} Users' text, which may run from right to left. */
export const name = (text) => h("bdi", {}, text);

/** @type {(text: string, onclick: () => unknown, properties?: Partial<HTMLButtonElement>) => HTMLButtonElement} */
export const button = (text, onclick, properties = {}) => h("button", { type: "button", onclick, ...properties }, text);

/** @type {(label: string, control: HTMLElement) => HTMLElement} */
export const field = (label, control) => h("div", {}, h("label", { className: "field" }, h("span", {}, label), control));

/** @type {(text: string, input: HTMLInputElement) => HTMLElement} A checkbox or a radio button, with its text. */
export const choice = (text, input) => h("label", { className: "choice" }, input, h("span", {}, text));

/** @type {(...fields: Child[]) => HTMLElement} */
export const fields = (...all) => h("div", { className: "fields" }, ...all);

/** @type {(text: string) => HTMLElement} */
export const quiet = (text) => h("p", { className: "quiet" }, text);

/** @type {(headings: string[], rows: Child[][]) => HTMLElement} It scrolls where the screen is too narrow. */
export function table(headings, rows) {
  const head = h("thead", {}, h("tr", {}, ...headings.map((text) => h("th", {}, text))));
  const body = h("tbody", {}, ...rows.map((cells) => h("tr", {}, ...cells.map((cell) => h("td", {}, cell)))));
  return h("div", { className: "table" }, h("table", {}, head, body));
}

/** @type {(parent: HTMLElement, children: HTMLElement[]) => void} Leaves alone those that are in place. */
export function arrange(parent, children) {
  const wanted = new Set(/** @type {Element[]} */ (children));
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/**
 * The first of a long list, and how many more there are.
 * @template T
 * @param {T[]} all
 * @param {number} most
 * @param {(one: T) => Child[]} show
 * @returns {HTMLElement[]}
 */
export function listed(all, most, show) {
  const rest = all.length > most ? [h("li", { className: "rest" }, `and ${all.length - most} more`)] : [];
  return [...all.slice(0, most).map((one) => h("li", {}, ...show(one))), ...rest];
}

/**
 * Redraws, and gives the keyboard's focus to the control that takes the place of the one that had it.
 * Such controls have the same `name`.
 * @param {() => void} redraw
 */
export function keepingFocus(redraw) {
  const before = document.activeElement;
  redraw();
  if (before !== document.activeElement) refocus(before);
}

/** @param {?Element} before */
function refocus(before) {
  if ((before instanceof HTMLButtonElement || before instanceof HTMLInputElement) && before.name) {
    document.getElementsByName(before.name)[0]?.focus({ preventScroll: true });
  }
}

/** What is wrong with a field. A dialog shows it there. */
export class Invalid extends Error {
  /**
   * @param {HTMLElement} input
   * @param {string} message
   */
  constructor(input, message) {
    super(message);
    this.input = input;
  }
}

/** A modal form. Enter submits it, and Escape closes it. */
export class Dialog {
  /** @param {...Child} title */
  constructor(...title) {
    this.body = h("div", { className: "body" });
    this.alert = h("p", { className: "alert", role: "alert" });
    this.buttons = h("span", {});
    this.closer = button("Close", () => this.close());
    const heading = h("h2", {}, ...title);
    this.form = h("form", {}, heading, this.body, this.alert, h("footer", {}, this.buttons, this.closer));
    this.element = h("dialog", { ariaLabel: heading.textContent }, this.form);
    this.form.onsubmit = (event) => event.preventDefault();
    const opener = document.activeElement;
    this.element.onclose = () => {
      this.element.remove();
      if (document.activeElement === document.body) refocus(opener);
    };
    document.body.append(this.element);
  }

  /**
   * @param {Child[]} body
   * @param {?{text: string, act: () => unknown}} main What Enter does.
   * @param {...Child} others Further buttons.
   */
  show(body, main, ...others) {
    const submit = main && h("button", { className: "main" }, main.text);
    fill(this.body, ...body);
    fill(this.buttons, submit, ...others);
    this.form.onsubmit = (event) => {
      event.preventDefault();
      if (main) this.attempt(main.act);
    };
    if (!this.element.open && this.element.isConnected) this.element.showModal();
    const first = /** @type {?HTMLElement} */ (this.body.querySelector("input, select"));
    (first ?? submit ?? this.closer).focus();
  }

  /** @param {() => unknown} act */
  async attempt(act) {
    this.form.querySelectorAll(".fault").forEach((fault) => fault.remove());
    this.form.querySelectorAll("[aria-invalid]").forEach((input) => (input.ariaInvalid = null));
    try {
      await act();
    } catch (error) {
      if (!(error instanceof Invalid)) throw error;
      error.input.closest(".field")?.after(h("p", { className: "fault", role: "alert" }, error.message));
      error.input.ariaInvalid = "true";
      error.input.focus();
    }
  }

  close() {
    this.element.close();
  }
}
