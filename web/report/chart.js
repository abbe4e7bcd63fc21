
/** @typedef {{colour: string, value: (position: number) => number, dashed?: boolean}} Line */

/** Lines over the steps, with a cursor at the one shown. */
class Chart {
  /**
   * @param {HTMLElement} figure
   * @param {Timeline} timeline
   * @param {Line[]} lines
   * @param {(position: number) => void} onPick
   */
  constructor(figure, timeline, lines, onPick) {
    Object.assign(this, { timeline, lines });
    this.canvas = figure.querySelector("canvas");
    this.cursor = figure.querySelector(".cursor");
    this.canvas.addEventListener("click", ({ offsetX }) => {
      onPick(Math.round(((offsetX - Chart.margin) / this.plotWidth) * timeline.length));
    });
  }

  static margin = 44;

  /** @returns {number} */
  get plotWidth() {
    return Math.max(1, this.canvas.clientWidth - Chart.margin - 4);
  }

  /**
   * @param {Line} line
   * @returns {[number, number][]} The highest value in each column of pixels, by position.
   */
  peaks({ value }) {
    const { length } = this.timeline;
    const stride = Math.max(1, Math.floor(length / this.plotWidth));
    const peaks = [];
    for (let start = 0; start <= length; start += stride) {
      let peak = -Infinity;
      for (let at = start; at <= Math.min(start + stride - 1, length); at++) peak = Math.max(peak, value(at));
      peaks.push([start, peak]);
    }
    return peaks;
  }

  draw() {
    const { pen, width, height, colour } = prepare(this.canvas);
    const { base, length } = this.timeline;
    const traces = this.lines.map((line) => this.peaks(line));
    const highest = Math.max(...traces.flat().map(([, peak]) => peak)) || 1;
    const unit = 10 ** Math.floor(Math.log10(highest));
    const ceiling = unit * [1, 2, 3, 4, 6, 8, 10].find((factor) => factor * unit >= highest * (1 - 1e-9));
    const y = (value) => 8 + (height - 26) * (1 - value / ceiling);

    pen.textBaseline = "middle";
    pen.textAlign = "right";
    for (const value of [0, ceiling / 2, ceiling]) {
      pen.fillStyle = colour("rule");
      pen.fillRect(Chart.margin, y(value), this.plotWidth, 1);
      pen.fillStyle = colour("quiet");
      pen.fillText(value.toLocaleString("en", { notation: "compact" }), Chart.margin - 6, y(value));
    }
    pen.fillText(`step ${(base + length).toLocaleString("en")}`, width - 4, height - 7);

    pen.lineWidth = 1.6;
    this.lines.forEach((line, index) => {
      pen.strokeStyle = colour(line.colour);
      pen.setLineDash(line.dashed ? [4, 3] : []);
      pen.beginPath();
      for (const [at, peak] of traces[index]) pen.lineTo(this.x(at), y(peak));
      pen.stroke();
    });
  }

  /**
   * @param {number} position
   * @returns {number}
   */
  x(position) {
    return Chart.margin + (this.plotWidth * position) / Math.max(1, this.timeline.length);
  }

  /** @param {number} position */
  point(position) {
    this.cursor.style.left = `${this.x(position)}px`;
  }
}
