/* exported drawStrips, labelColour */

/**
 * @typedef {{name: string, sizes: number[], fill: string, ink: string, marked: boolean}} Block
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 * @typedef {{capacities: number[], largest: number[], kerf: number, blocks: Block[], room: string}} Load
 */

/**
 * A colour for each value of a label. Neighbours in the order get hues that are far apart.
 * @param {number} index
 * @param {boolean} dark
 * @returns {string}
 */
function labelColour(index, dark) {
  return `hsl(${(210 + index * 137.5) % 360} ${dark ? "38% 32%" : "62% 80%"})`;
}

/**
 * The longest caption that fits: a name and a size, then with less of the name, then the size alone.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} name
 * @param {string} size
 * @param {number} room
 * @returns {string}
 */
function caption(pen, name, size, room) {
  const letters = [...name].slice(0, 80);
  for (let kept = letters.length; kept >= Math.min(4, letters.length) && kept > 0; kept--) {
    const text = `${letters.slice(0, kept).join("")}${kept < letters.length ? "…" : ""} ${size}`;
    if (pen.measureText(text).width <= room) return text;
  }
  return pen.measureText(size).width <= room ? size : "";
}

/**
 * Draws a bin as one strip for each dimension, to the scale of the largest bin.
 * @param {CanvasRenderingContext2D} pen
 * @param {Box} box
 * @param {Load} load
 * @param {boolean} upright Whether the strips fill upward and say nothing, or to the right.
 */
function drawStrips(pen, box, { capacities, largest, kerf, blocks, room }, upright) {
  const [length, across] = upright ? [box.height, box.width] : [box.width, box.height];
  const pitch = across / capacities.length;
  const thickness = capacities.length > 1 && pitch > 3 ? pitch - 1 : pitch;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  capacities.forEach((capacity, at) => {
    const scale = length / largest[at];
    /** @type {(start: number, extent: number) => void} */
    const paint = (start, extent) =>
      upright
        ? pen.fillRect(box.x + at * pitch, box.y + length - start - extent, thickness, extent)
        : pen.fillRect(box.x + start, box.y + at * pitch, extent, thickness);
    pen.fillStyle = room;
    paint(0, capacity * scale);

    let start = 0;
    for (const { name, sizes, fill, ink, marked } of blocks) {
      const extent = sizes[at] * scale;
      pen.fillStyle = fill;
      paint(start, Math.max(extent - (extent > 6 ? 1 : 0), marked ? 2 : 0));
      if (!upright && extent > 14) {
        const size = sizes[at].toLocaleString("en", { maximumSignificantDigits: 7, useGrouping: false });
        pen.fillStyle = ink;
        const text = caption(pen, at === 0 ? name : "", size, extent - 6);
        pen.fillText(text, box.x + start + extent / 2, box.y + at * pitch + thickness / 2 + 0.5);
      }
      start += extent + (at === 0 ? kerf * scale : 0);
    }
  });
}
