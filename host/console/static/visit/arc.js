// The patient from the side, with the test's arc and where the hand is on it.

import { h } from "../core/dom.js";
import { number } from "../core/format.js";

const SHOULDER = [30, 34];
const ARM = 88;

function at(flexionDeg, radius = ARM) {
  const angle = (flexionDeg * Math.PI) / 180;
  return [SHOULDER[0] + radius * Math.cos(angle), SHOULDER[1] - radius * Math.sin(angle)].map((value) => value.toFixed(1));
}

const sweep = (fromDeg, toDeg) => `M${at(fromDeg)}A${ARM} ${ARM} 0 0 1 ${at(toDeg)}`;

export function arcView([topDeg, bottomDeg], flexionDeg) {
  const label = (degrees) => {
    const [x, y] = at(degrees, ARM + 17);
    return h("text", { x, y }, number(degrees, 0, "°"));
  };
  const known = flexionDeg !== null;
  const [cx, cy] = at(flexionDeg ?? topDeg);
  return h("figure", { class: "arc" },
    h("svg", { class: "scene", viewBox: "0 0 150 134", role: "img", "aria-label": "The arm on the test's arc" },
      h("circle", { class: "body", cx: 27, cy: 13, r: 10 }),
      h("rect", { class: "body", x: 15, y: 26, width: 25, height: 74, rx: 11 }),
      h("path", { class: "track", d: sweep(topDeg, bottomDeg) }),
      known && flexionDeg < topDeg - 0.5 && h("path", { class: "covered", d: sweep(topDeg, Math.max(flexionDeg, bottomDeg)) }),
      known && [h("path", { class: "limb", d: `M${SHOULDER}L${cx} ${cy}` }), h("circle", { class: "hand", cx, cy, r: 6 })],
      label(topDeg), label(bottomDeg)),
    h("figcaption", null, "Flexion ", h("strong", null, number(flexionDeg, 0, "°"))));
}
