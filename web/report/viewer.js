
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

/** @type {(part: any) => string} A setting, or one of its types or rules. */
const setting = (part) =>
  part.label === undefined
    ? String(part.name ?? part)
    : [part.label, part.max_values && `≤ ${part.max_values} values`, part.max_items && `≤ ${part.max_items} alike`, part.apart && "in pairs apart", part.cost && `at ${part.cost} each`].filter(Boolean).join(" ");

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
      .map(([name, value]) => `${name.replace("_", " ")} ${[value].flat().map(setting).join(", ")}`)
      .join(" · ");

    this.bins = new BinsView(byId("bins"), timeline, (bin) => this.describeBin(bin));
    this.charts = Object.entries(this.lines()).map(
      ([id, lines]) => new Chart(byId(id), timeline, lines, (position) => this.show(position)),
    );
    this.bins.named = timeline.series.bins.every((bins) => bins <= 150);
    byId("named").checked = this.bins.named;
    byId("cost").parentElement.hidden = timeline.types.size === 0;
    if (timeline.types.size) {
      for (const [id, text] of [["chart-bins", "Cost"], ["chart-gap", "Cost above the bound"]]) {
        byId(id).querySelector("h2").textContent = text;
        byId(id).querySelector("canvas").ariaLabel = `${text} over time`;
        byId(id).querySelector(".key.moved").hidden = true;
      }
    }
    this.listen();
    this.refresh();
  }

  /** @returns {[number[], number[]]} What the pool lowers, and its bound. */
  objective() {
    const { series, types } = this.timeline;
    return types.size ? [series.cost, series.costBound] : [series.bins, series.lowerBound];
  }

  /** @returns {Record<string, Line[]>} */
  lines() {
    const { bestFit, moved, turnover, budget: factors } = this.timeline.series;
    const [bins, lowerBound] = this.objective();
    const rival = (value) => (this.timeline.types.size ? [] : [{ colour: "moved", value }]);
    const { migration } = this.timeline.settings;
    const budget = migration === undefined ? [] : [{ colour: "quiet", value: (at) => factors[at], dashed: true }];
    return {
      "chart-bins": [
        ...rival((at) => bestFit[at]),
        { colour: "placed", value: (at) => bins[at] },
        { colour: "quiet", value: (at) => lowerBound[at], dashed: true },
      ],
      "chart-gap": [
        ...rival((at) => bestFit[at] - lowerBound[at]),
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
      const index = rows.findIndex((row, index) => index >= position && row.moves.length > 0);
      if (index >= 0) this.show(index + 1);
    });
    byId("play").addEventListener("click", () => this.play(!this.playing));
    byId("search").addEventListener("input", ({ target }) => this.search(target.value));
    const redraw = () => {
      this.refresh();
      this.show(this.timeline.position);
    };
    byId("named").addEventListener("change", ({ target }) => {
      this.bins.named = target.checked;
      redraw();
    });
    byId("colour").addEventListener("change", redraw);
    addEventListener("resize", redraw);
    for (const [type, height] of [["beforeprint", "none"], ["afterprint", ""]]) {
      addEventListener(type, () => {
        byId("bins").style.maxHeight = height;
        redraw();
      });
    }
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  }

  /** Call this after steps were added. */
  refresh() {
    byId("slider").max = this.timeline.length;
    this.mostBins = this.timeline.series.bins.reduce((most, bins) => Math.max(most, bins));
    for (const chart of this.charts) chart.draw();
    this.describeColours();
  }

  /** Offers the labels to colour by, and shows the chosen one's first values. */
  describeColours() {
    const [select, { labels }] = [byId("colour"), this.timeline];
    for (const name of [...labels.keys()].slice(select.length)) select.add(new Option(name));
    select.parentElement.hidden = labels.size === 0;
    this.bins.label = [...labels.keys()][select.selectedIndex] ?? null;
    const dark = matchMedia("(prefers-color-scheme: dark)").matches;
    const keys = [...(labels.get(this.bins.label) ?? [])].slice(0, 24).map(([value, index]) => {
      const key = element("span", element("bdi", value));
      key.className = "key value";
      key.style.setProperty("--value", labelColour(index, dark));
      return key;
    });
    byId("values").replaceChildren(...keys.flatMap((key) => [key, " "]));
  }

  /**
   * @param {number[]} sizes
   * @returns {string}
   */
  amounts(sizes) {
    const names = this.timeline.settings.dimensions ?? [];
    return sizes.map((size, at) => [number(size), sizes.length > 1 && names[at]].filter(Boolean).join(" ")).join(" × ");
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
    const { bin, moves = [], effects = [] } = row ?? {};

    const marks = { items: new Map(), bins: new Set(moves.flatMap(({ from, to }) => [from, to])) };
    for (const { item } of effects) if (item) marks.items.set(item.id, "placed");
    for (const { id } of row?.placed ?? []) marks.items.set(id, "placed");
    for (const { id } of moves) marks.items.set(id, "moved");
    marks.items.set(this.found, "found");
    this.bins.show(marks, timeline.items.get(this.found)?.bin ?? bin ?? moves[0]?.to, this.mostBins);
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
    const [reached, bound] = this.objective();
    const gap = reached[position] - bound[position];
    const figures = {
      items: number(items.size),
      used: number(series.bins[position]),
      cost: number(series.cost[position]),
      bound: number(bound[position]),
      gap: number(gap),
      "gap-reason": gap === 0 ? "gap: proven optimal" : `gap${row ? `: ${row.gap_reason.replaceAll("_", " ")}` : ""}`,
      "best-fit": number(series.bestFit[position]),
      migration: (series.moved[position] / (series.turnover[position] || 1)).toFixed(2),
    };
    for (const [id, text] of Object.entries(figures)) byId(id).textContent = text;
    const waiting = items.size - [...this.timeline.bins.values()].reduce((sum, held) => sum + held.size, 0);
    byId("waiting").textContent = number(waiting);
    byId("waiting").parentElement.hidden = waiting === 0;
    byId("bins").setAttribute("aria-label", `${figures.items} items in ${figures.used} bins`);
  }

  /** @param {Row | undefined} row */
  describeStep(row) {
    const { op, id, bin = null, command, moves = [], opened = [], placed = [], released = [], late = [], effects = [] } = row ?? {};
    const name = (id) => element("bdi", id);
    const actions = moves
      .slice(0, Viewer.listed)
      .map(({ id, from, to }) => ["Move ", name(id), ` from ${place(from)} to ${place(to)}`]);
    if (moves.length > Viewer.listed) actions.push([`and ${number(moves.length - Viewer.listed)} more moves`]);
    for (const { bin, type } of opened) actions.unshift([`Fetch bin ${bin}: `, name(type)]);
    // A single command's outcome has its item's place in `bin`.
    const ids = (kind) => effects.filter((effect) => effect.kind === kind).map((effect) => (effect.item ?? effect).id);
    const put = ["arrive", "resize", "update"].includes(op) ? [{ id, bin }] : placed;
    const added = new Set(ids("item_added"));
    const removed = op === "dispatch" ? [] : ids("item_removed");
    const taken = [...removed, ...put.map((own) => own.id).filter((own) => !added.has(own))];
    actions.unshift(...taken.slice(0, Viewer.listed).map((own) => ["Take out ", name(own)]));
    for (const own of put) actions.push(own.bin === null ? ["Leave ", name(own.id), " on the dock"] : ["Put ", name(own.id), ` into ${place(own.bin)}`]);
    for (const own of released) actions.push([`Seal bin ${own}: it leaves now`]);
    for (const own of late.slice(0, Viewer.listed)) actions.push([name(own), " is late"]);
    byId("moves").replaceChildren(...actions.map((words) => element("li", ...words)));

    const subject = id ? [name(id), command.size === undefined ? "" : `, size ${this.amounts([command.size].flat())}`] : [bin ? place(bin) : ""];
    if (op === "stock") subject.push(name(command.type), `, add ${command.add}`);
    if (op === "release") subject.push(`at ${command.at}`);
    if (op === "transaction") subject.push(`(${[...new Set(command.commands.map((own) => own.op))].join(", ")})`);
    if (op === "budget") subject.push(["migration", "max_moves", "tolerance"].filter((key) => key in command).map((key) => `${key} ${command[key]}`).join(", "));
    byId("command").replaceChildren(...(row ? [`${op} `, ...subject] : ["No step yet"]));
  }

  /** @param {number} bin */
  describeBin(bin) {
    const items = this.timeline.contents(bin);
    const { name, cost, capacities } = this.timeline.typeOf(bin);
    const load = capacities.map((_, at) => items.reduce((sum, { sizes }) => sum + sizes[at], 0));
    const type = name === undefined ? [] : [", ", element("bdi", name), `, cost ${number(cost)}`];
    const listed = items
      .slice(0, 30)
      .flatMap(({ id, sizes, labels = {} }, index) => [
        index ? ", " : "",
        element("bdi", id),
        ` ${[sizes.map(number).join(" × "), ...Object.values(labels)].join(" ")}`,
      ]);
    const more = items.length > 30 ? ` and ${items.length - 30} more` : "";
    const sealed = this.timeline.sealed.has(bin) ? ", sealed" : "";
    byId("detail").replaceChildren(`Bin ${bin}`, ...type, `, load ${this.amounts(load)} of ${capacities.map(number).join(" × ")}${sealed}: `, ...listed, more);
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
    const where = placed ? ` is ${placed.bin === null ? "on" : "in"} ${place(placed.bin)}.` : " is not in the pool at this step.";
    const missing = byId("search").value ? "No item has such an id." : "";
    byId("result").replaceChildren(...(this.found === undefined ? [missing] : [element("bdi", this.found), where]));
    if (placed?.bin) this.describeBin(placed.bin);
    else byId("detail").textContent = "Point at a bin, or search for an item, to see what the bin holds.";
  }
}
