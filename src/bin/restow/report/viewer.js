
/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);

/**
 * The only way that anything gets onto the page, so users' text stays text.
 * @param {string} tag
 * @param {...(string | Node)} children
 * @returns {HTMLElement}
 */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @type {(value: number) => string} */
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 12 });
/** @type {(bin: ?number) => string} */
const place = (bin) => (bin === null ? "the dock" : `bin ${bin}`);

/** The controls, and everything that says in words what the pictures show. */
class Viewer {
  /** A rebalance can move more items than anyone will read. */
  static listed = 500;

  /**
   * @param {string} title
   * @param {Timeline} timeline
   */
  constructor(title, timeline) {
    this.timeline = timeline;
    /** @type {string | undefined} The item searched for. */
    this.found = undefined;
    /** @type {number} The timer while playing, else 0. */
    this.playing = 0;
    document.title = `${title} · restow`;
    byId("title").textContent = title;
    byId("settings").textContent = Object.entries(timeline.settings)
      .map(([name, value]) => `${name.replace("_", " ")} ${typeof value === "object" ? value.map((part) => part.name ?? part.label ?? part).join(", ") : value}`)
      .join(" · ");

    this.bins = new BinsView(byId("bins"), timeline, (bin) => this.describeBin(bin));
    this.charts = Object.entries(this.lines()).map(
      ([id, lines]) => new Chart(byId(id), timeline, lines, (position) => this.show(position)),
    );
    this.listen();
    this.refresh();
  }

  /** @returns {Record<string, Line[]>} */
  lines() {
    const { bins, lowerBound, bestFit, moved, turnover } = this.timeline.series;
    const { migration } = this.timeline.settings;
    const budget = migration === undefined ? [] : [{ colour: "quiet", value: () => migration, dashed: true }];
    return {
      "chart-bins": [
        { colour: "moved", value: (at) => bestFit[at] },
        { colour: "placed", value: (at) => bins[at] },
        { colour: "quiet", value: (at) => lowerBound[at], dashed: true },
      ],
      "chart-gap": [
        { colour: "moved", value: (at) => bestFit[at] - lowerBound[at] },
        { colour: "placed", value: (at) => bins[at] - lowerBound[at] },
      ],
      "chart-migration": [...budget, { colour: "placed", value: (at) => moved[at] / (turnover[at] || 1) }],
    };
  }

  listen() {
    byId("slider").addEventListener("input", ({ target }) => this.show(target.valueAsNumber));
    byId("back").addEventListener("click", () => this.show(this.timeline.position - 1));
    byId("forward").addEventListener("click", () => this.show(this.timeline.position + 1));
    byId("next-move").addEventListener("click", () => {
      const { rows, position } = this.timeline;
      const index = rows.findIndex((row, index) => index >= position && row[4].length > 0);
      if (index >= 0) this.show(index + 1);
    });
    byId("play").addEventListener("click", () => this.play(!this.playing));
    byId("search").addEventListener("input", ({ target }) => this.search(target.value));
    const redraw = () => {
      this.refresh();
      this.show(this.timeline.position);
    };
    addEventListener("resize", redraw);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  }

  /** Call this after steps were added. */
  refresh() {
    byId("slider").max = this.timeline.length;
    this.mostBins = this.timeline.series.bins.reduce((most, bins) => Math.max(most, bins));
    for (const chart of this.charts) chart.draw();
  }

  /** @param {boolean} on */
  play(on) {
    clearInterval(this.playing);
    byId("play").textContent = on ? "Pause" : "Play";
    this.playing = 0;
    if (!on) return;
    if (this.timeline.position === this.timeline.length) this.show(0);
    this.playing = setInterval(() => {
      this.show(this.timeline.position + Number(byId("speed").value));
      if (this.timeline.position === this.timeline.length) this.play(false);
    }, 250);
  }

  /** @param {number} wanted */
  show(wanted) {
    const { timeline } = this;
    const position = Math.max(0, Math.min(wanted, timeline.length));
    timeline.seek(position);
    const row = timeline.rows[position - 1];
    const [, id = null, size = null, bin = null, moves = []] = row ?? [];

    const marks = { items: new Map(), bins: new Set(moves.flatMap(([, from, to]) => [from, to])) };
    for (const [moved] of moves) marks.items.set(moved, "moved");
    if (size !== null) marks.items.set(id, "placed");
    marks.items.set(this.found, "found");
    this.bins.show(marks, timeline.items.get(this.found)?.bin ?? bin ?? moves[0]?.[2], this.mostBins);
    for (const chart of this.charts) chart.point(position);

    const label = `Step ${number(timeline.base + position)} of ${number(timeline.base + timeline.length)}`;
    byId("slider").value = position;
    byId("slider").setAttribute("aria-valuetext", label);
    byId("position").textContent = label;
    this.describeFigures(row);
    this.describeStep(row);
    this.describeFound();
  }

  /** @param {Row | undefined} row */
  describeFigures(row) {
    const { series, position, items } = this.timeline;
    const gap = series.bins[position] - series.lowerBound[position];
    const figures = {
      items: number(items.size),
      used: number(series.bins[position]),
      bound: number(series.lowerBound[position]),
      gap: number(gap),
      "gap-reason": gap === 0 ? "gap: proven optimal" : `gap${row ? `: ${row[8].replaceAll("_", " ")}` : ""}`,
      "best-fit": number(series.bestFit[position]),
      migration: (series.moved[position] / (series.turnover[position] || 1)).toFixed(2),
    };
    for (const [id, text] of Object.entries(figures)) byId(id).textContent = text;
    byId("bins").setAttribute("aria-label", `${figures.items} items in ${figures.used} bins`);
  }

  /** @param {Row | undefined} row */
  describeStep(row) {
    const [op, id, size, bin, moves = []] = row ?? [];
    const name = (id) => element("bdi", id);
    const actions = moves
      .slice(0, Viewer.listed)
      .map(([moved, from, to]) => ["Move ", name(moved), ` from ${place(from)} to ${place(to)}`]);
    if (moves.length > Viewer.listed) actions.push([`and ${number(moves.length - Viewer.listed)} more moves`]);
    if (op === "depart" || op === "resize") actions.unshift(["Take out ", name(id)]);
    if (op === "arrive" || op === "resize") actions.push(["Put ", name(id), ` into ${place(bin)}`]);
    byId("moves").replaceChildren(...actions.map((words) => element("li", ...words)));

    const subject = id ? [name(id), size === null ? "" : `, size ${number(size)}`] : [bin ? place(bin) : ""];
    byId("command").replaceChildren(...(row ? [`${op} `, ...subject] : ["No step yet"]));
  }

  /** @param {number} bin */
  describeBin(bin) {
    const items = this.timeline.contents(bin);
    const load = items.reduce((sum, { size }) => sum + size, 0);
    const listed = items
      .slice(0, 30)
      .flatMap(({ id, size }, index) => [index ? ", " : "", element("bdi", id), ` ${number(size)}`]);
    const more = items.length > 30 ? ` and ${items.length - 30} more` : "";
    const sealed = this.timeline.sealed.has(bin) ? ", sealed" : "";
    byId("detail").replaceChildren(`Bin ${bin}, load ${number(load)}${sealed}: `, ...listed, more);
  }

  /** @param {string} text */
  search(text) {
    this.found = text ? this.timeline.find(text) : undefined;
    const links = (this.found === undefined ? [] : this.timeline.history(this.found)).slice(0, 40).map((position) => {
      const button = element("button", `step ${number(this.timeline.base + position)}`);
      button.addEventListener("click", () => this.show(position));
      return button;
    });
    byId("history").replaceChildren(...links);
    this.show(this.timeline.position);
  }

  describeFound() {
    const placed = this.timeline.items.get(this.found);
    const where = placed ? ` is in ${place(placed.bin)}.` : " is not in the pool at this step.";
    const missing = byId("search").value ? "No item has such an id." : "";
    byId("result").replaceChildren(...(this.found === undefined ? [missing] : [element("bdi", this.found), where]));
    if (placed) this.describeBin(placed.bin);
    else byId("detail").textContent = "Point at a bin, or search for an item, to see what the bin holds.";
  }
}
