// The rule surface. Shade is the output; lines part the grades and each region is named, so nothing rests on shade alone.

import { h } from "../core/dom.js";
import { capital, short } from "../core/format.js";
import { GRADES } from "../parts/decision.js";

const SHARES = [0, 0.25, 0.5, 0.75, 1];
const drawn = new WeakMap();

// For each grade, the cell that lies furthest from any other grade and from the plot's edges.
function labelCells(cells, size) {
  const edges = cells.filter((cell) => cell.onLeft || cell.onBottom);
  const room = ({ x, y }) => Math.min(x / 2, (size - 1 - x) / 2, y, size - 1 - y, ...edges.map((edge) => Math.hypot((edge.x - x) / 2, edge.y - y)));
  const best = new Map();
  for (const cell of cells) {
    const free = room(cell);
    if (!(best.get(cell.grade)?.free >= free)) best.set(cell.grade, { ...cell, free });
  }
  return [...best.values()];
}

function draw(signal, { level, change, output, grade }) {
  const size = level.length;
  const largest = Math.max(...output.flat().map(Math.abs)) || 1;
  const cells = output.flatMap((row, up) => row.map((value, x) => ({
    value, x, y: size - 1 - up, grade: grade[up][x],
    onLeft: x > 0 && grade[up][x] !== grade[up][x - 1],
    onBottom: up > 0 && grade[up][x] !== grade[up - 1][x],
  })));
  const borders = cells.map(({ x, y, onLeft, onBottom }) => (onLeft ? `M${x} ${y}v1` : "") + (onBottom ? `M${x} ${y + 1}h1` : ""));
  const along = (middles, share) => short(Number((middles[0] + (middles[1] - middles[0]) * (share * size - 0.5)).toFixed(3)));
  const note = signal === "force" ? " Grey is downward force, which votes Small." : "";
  return h("figure", { class: "chart surface" },
    h("figcaption", null, h("strong", null, "Rule surface"), h("span", { class: "muted" }, `Level upwards. Darker is a larger output.${note}`)),
    h("div", { class: "plot", role: "img", "aria-label": `Rule surface of ${signal}` },
      h("svg", { viewBox: `0 0 ${size} ${size}`, preserveAspectRatio: "none" },
        cells.map(({ value, x, y }) => h("rect", {
          x, y, width: 1, height: 1, class: value < 0 ? "negative" : null, "fill-opacity": (0.04 + (0.9 * Math.abs(value)) / largest).toFixed(2),
        })),
        h("path", { class: "border", d: borders.join("") })),
      labelCells(cells, size).map((cell) =>
        h("span", { class: "region", style: { left: `${(100 * (cell.x + 0.5)) / size}%`, top: `${(100 * (cell.y + 0.5)) / size}%` } },
          capital(GRADES[signal][cell.grade]))),
      SHARES.map((share) => [
        h("span", { class: "y-tick", style: { top: `${100 - 100 * share}%` } }, along(level, share)),
        h("span", { class: "x-tick", style: { left: `${100 * share}%` } }, along(change, share)),
      ])),
    h("div", { class: "x-label" }, "Change a second"));
}

// Its thousands of cells are described once for each answer, not at every redraw.
export function surfaceView(signal, surface) {
  if (!drawn.has(surface)) drawn.set(surface, draw(signal, surface));
  return drawn.get(surface);
}
