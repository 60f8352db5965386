// All that a module in therapies/ may import. docs/console.md shows how to add one.

export { h } from "./core/dom.js";
export { duration, number, percent } from "./core/format.js";
export { facts, meter, notice, table } from "./parts/blocks.js";
export { chart } from "./parts/chart.js";
