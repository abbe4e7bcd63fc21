
/**
 * Sizes a canvas to its box on any display, and clears it.
 * @param {HTMLCanvasElement} canvas
 * @returns {{pen: CanvasRenderingContext2D, width: number, height: number, colour: (name: string) => string}}
 */
function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  const [style, colours] = [getComputedStyle(canvas), {}];
  return { pen, width, height, colour: (name) => (colours[name] ??= style.getPropertyValue(`--${name}`)) };
}

/** The bins, drawn to scale. Only the rows in view are drawn, so their number hardly matters. */
class BinsView {
  /**
   * @param {HTMLElement} scroller
   * @param {Timeline} timeline
   * @param {(bin: number) => void} onPoint Called with the bin under the pointer.
   */
  constructor(scroller, timeline, onPoint) {
    Object.assign(this, { scroller, timeline });
    this.canvas = scroller.querySelector("canvas");
    /** @type {number[]} */
    this.order = [];
    /** @type {{items: Map<string, string>, bins: Set<number>}} Colour names by id, and bins to outline. */
    this.marks = { items: new Map(), bins: new Set() };
    /** @type {?string} The label that gives the items their colours. */
    this.label = null;
    /** @type {boolean} Whether each bin gets a row, with the names and sizes of its items. */
    this.named = true;
    scroller.addEventListener("scroll", () => this.draw());
    this.canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
      const { columns, width, height } = this.grid;
      const [row, column] = [Math.floor((offsetY + scroller.scrollTop) / height), Math.floor(offsetX / width)];
      const bin = this.order[row * columns + column];
      if (bin !== undefined && column < columns) onPoint(bin);
    });
  }

  /**
   * @param {{items: Map<string, string>, bins: Set<number>}} marks
   * @param {?number} focus A bin to bring into view.
   * @param {number} most The most bins at any step. The grid is made for those, so it holds still.
   */
  show(marks, focus, most) {
    this.marks = marks;
    this.order = [...this.timeline.bins.keys()].sort((a, b) => a - b);
    const room = this.scroller.clientWidth;
    const dimensions = this.timeline.largest.length;
    const upright = most <= 260 ? [24 + 4 * (dimensions - 1), 100] : [8 + 3 * (dimensions - 1), 36];
    const [narrowest, height] = this.named ? [room, Math.max(27, 19 * dimensions + 7)] : upright;
    const rows = Math.ceil(Math.max(most, 1) / Math.max(1, Math.floor(room / narrowest)));
    const columns = this.named ? 1 : Math.ceil(Math.max(most, 8) / rows);
    this.grid = { columns, width: room / columns, height };
    this.scroller.firstElementChild.style.height = `${rows * height}px`;
    this.canvas.style.height = `${this.scroller.clientHeight}px`;

    const top = Math.floor(this.order.indexOf(focus) / columns) * height;
    const { scrollTop, clientHeight } = this.scroller;
    if (top >= 0 && (top < scrollTop || top + height > scrollTop + clientHeight)) {
      this.scroller.scrollTop = top - (clientHeight - height) / 2;
    }
    this.draw();
  }

  draw() {
    const surface = prepare(this.canvas);
    const [{ columns, width, height }, { scrollTop }] = [this.grid, this.scroller];
    const first = Math.floor(scrollTop / height) * columns;
    const end = Math.ceil((scrollTop + surface.height) / height) * columns;
    this.order.slice(first, end).forEach((bin, offset) => {
      const index = first + offset;
      this.drawBin(surface, bin, (index % columns) * width, Math.floor(index / columns) * height - scrollTop);
    });
  }

  /**
   * @param {ReturnType<typeof prepare>} surface
   * @param {number} bin
   * @param {number} left
   * @param {number} top
   */
  drawBin({ pen, colour }, bin, left, top) {
    const { timeline, named, grid } = this;
    const { name, cost, capacities } = timeline.typeOf(bin);
    const labelled = grid.width >= 24;
    const margin = timeline.types.size ? 170 : 44;
    const [x, width] = named
      ? [margin, grid.width - margin - 3]
      : [Math.round(left) + (labelled ? 3 : 1), Math.floor(grid.width) - (labelled ? 6 : 2)];
    const [y, height] = [top + 2, grid.height - (labelled && !named ? 20 : 5)];
    const [values, dark] = [timeline.labels.get(this.label), matchMedia("(prefers-color-scheme: dark)").matches];
    const blocks = timeline.contents(bin).map(({ id, sizes, labels, pinned }, index) => {
      const [mark, value] = [this.marks.items.get(id), values?.get(labels?.[this.label])];
      const own = value === undefined ? colour(index % 2 ? "item" : "item-alternate") : labelColour(value, dark);
      const special = mark ?? (pinned ? "pinned" : undefined);
      const [fill, ink] = special ? [colour(special), colour("page")] : [own, colour("text")];
      return { name: id.replace(/#\d{1,3}$/, ""), sizes, fill, ink, marked: Boolean(mark) };
    });
    const { largest, settings } = timeline;
    const load = { capacities, largest, kerf: settings.kerf ?? 0, blocks, room: colour("room") };
    drawStrips(pen, { x, y, width, height }, load, !named);

    const sealed = this.timeline.sealed.has(bin);
    if (sealed || this.marks.bins.has(bin)) {
      pen.strokeStyle = colour(sealed ? "text" : "moved");
      pen.lineWidth = 2;
      pen.setLineDash(sealed ? [4, 3] : []);
      pen.strokeRect(x - 1, y - 1, width + 2, height + 2);
    }
    pen.fillStyle = colour("quiet");
    if (named) {
      pen.textAlign = "left";
      const type = name === undefined ? "" : caption(pen, name, `· ${number(cost)}`, margin - 46);
      pen.fillText(String(bin), 0, y + height / 2, 36);
      pen.fillText(type, 40, y + height / 2);
    } else if (labelled) pen.fillText(String(bin), x + width / 2, y + height + 10, width + 4);
  }
}
