// The path, the target and the hand, seen from the side, or from behind for a path that runs across the body.

import { h } from "../core/dom.js";
import { clamp } from "../core/format.js";

const WIDTH = 100;
const HEIGHT = 64;
const BORDER = 9;
const WHOLE_REACH_M = [[0.2, 0, 0.2], [0.7, 0, -0.6]];

export function targetView({ cue, step, arms }) {
  const path = step.progress.path_m;
  const extent = (axis) => {
    const values = (path ?? WHOLE_REACH_M).map((point) => point[axis]);
    return { size: Math.max(...values) - Math.min(...values), middle: (Math.max(...values) + Math.min(...values)) / 2 };
  };
  const [across, sign] = extent(1).size > extent(0).size ? [1, -1] : [0, 1];
  const [wide, high] = [extent(across), extent(2)];
  const scale = Math.min((WIDTH - 2 * BORDER) / wide.size, (HEIGHT - 2 * BORDER) / high.size);
  const place = (point) => [
    clamp(WIDTH / 2 + sign * scale * (point[across] - wide.middle), 0, WIDTH).toFixed(2),
    clamp(HEIGHT / 2 - scale * (point[2] - high.middle), 0, HEIGHT).toFixed(2),
  ];
  const marker = (point, ...shapes) =>
    point && h("g", { class: "glides", style: { transform: `translate(${place(point).join("px,")}px)` } }, shapes);
  return h("svg", { class: "scene", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The target is the ring, and the hand is the dot" },
    path && h("polyline", { class: "track", points: path.map(place).join(" ") }),
    marker(cue.target_m, h("circle", { class: "target", r: 6.5 })),
    marker(arms.affected.position_m, h("circle", { class: "hand", r: 3.4 })));
}
