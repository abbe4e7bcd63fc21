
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
    const [narrowest, height] = most <= 45 ? [52, 190] : most <= 260 ? [24, 100] : [8, 36];
    const rows = Math.ceil(Math.max(most, 1) / Math.max(1, Math.floor(room / narrowest)));
    const columns = Math.ceil(Math.max(most, 8) / rows);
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
    const { capacity, kerf = 0 } = this.timeline.settings;
    const labelled = this.grid.width >= 24;
    const [x, width] = [Math.round(left) + (labelled ? 3 : 1), Math.floor(this.grid.width) - (labelled ? 6 : 2)];
    const [y, height] = [top + 2, this.grid.height - (labelled ? 20 : 5)];
    pen.fillStyle = colour("room");
    pen.fillRect(x, y, width, height);
    pen.textAlign = "center";
    pen.textBaseline = "middle";

    let bottom = y + height;
    this.timeline.contents(bin).forEach(({ id, size, pinned }, index) => {
      const [tall, mark] = [(size / capacity) * height, this.marks.items.get(id)];
      pen.fillStyle = colour(mark ?? (pinned ? "pinned" : index % 2 ? "item" : "item-alternate"));
      pen.fillRect(x, bottom - tall, width, Math.max(tall - (tall > 8 ? 1 : 0), mark ? 2 : 0));
      if (width >= 44 && tall >= 13) {
        const fitting = Math.floor(width / 6.3);
        pen.fillStyle = colour(mark || pinned ? "page" : "text");
        pen.fillText(id.length > fitting ? `…${id.slice(1 - fitting)}` : id, x + width / 2, bottom - tall / 2, width - 2);
      }
      bottom -= tall + (kerf / capacity) * height;
    });

    const sealed = this.timeline.sealed.has(bin);
    if (sealed || this.marks.bins.has(bin)) {
      pen.strokeStyle = colour(sealed ? "text" : "moved");
      pen.lineWidth = 2;
      pen.setLineDash(sealed ? [4, 3] : []);
      pen.strokeRect(x - 1, y - 1, width + 2, height + 2);
    }
    pen.fillStyle = colour("quiet");
    if (labelled) pen.fillText(String(bin), x + width / 2, y + height + 10, width + 4);
  }
}
