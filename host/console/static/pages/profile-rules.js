// One signal's membership functions, rules and rule surface, each drawn beside the numbers that make it.

import { h } from "../core/dom.js";
import { draft, setDraft } from "../core/drafts.js";
import { capital, short } from "../core/format.js";
import { button, card, table } from "../parts/blocks.js";
import { chart } from "../parts/chart.js";
import { GRADES, SIGNALS } from "../parts/decision.js";
import { field, numberInput, select } from "../parts/fields.js";

const TERM_NAMES = { 3: ["N", "Z", "P"], 5: ["NL", "NS", "Z", "PS", "PL"], 7: ["NL", "NM", "NS", "Z", "PS", "PM", "PL"] };
const UNITS = { force: "50 is the reference force", participation: "share of the MVC" };
const rounded = (value) => (value === null ? null : Number(value.toPrecision(4)));

function termNames(settings, variable) {
  const peaks = settings[`${variable}_peaks`];
  const names = variable === "output" || peaks[0] >= 0 ? settings.output_terms : TERM_NAMES[peaks.length];
  return names?.length === peaks.length ? names : peaks.map((_, at) => String(at + 1));
}

function memberships(settings, variable, label, unit, edit) {
  const key = `${variable}_peaks`;
  const [peaks, names] = [settings[key], termNames(settings, variable)];
  const triangle = (peak, at) => ({
    look: "membership",
    points: [[peaks[at - 1] ?? peak, 0], [peak, 1], [peaks[at + 1] ?? peak, 0]].map(([x, y]) => [x ?? 0, y]),
  });
  const known = peaks.map((peak) => peak ?? 0);
  return h("div", { class: "stack tight" },
    chart({
      label,
      size: "tiny",
      x: { min: Math.min(...known), max: Math.max(...known), ticks: known.map((peak, at) => [peak, names[at]]) },
      y: { label: unit, min: 0, max: 1, ticks: [[0, "0"], [1, "1"]] },
      series: peaks.map(triangle),
    }),
    h("div", { class: "inputs peaks" }, peaks.map((peak, at) =>
      numberInput(rounded(peak), (value) => edit(key, peaks.with(at, value)), { "aria-label": `${label} peak ${names[at]}` }))));
}

function ruleTable(settings, edit) {
  const [levels, changes] = [termNames(settings, "level"), termNames(settings, "change")];
  const terms = settings.output_terms.map((name) => [name, name]);
  const rows = settings.rules.map((row, level) => {
    const cells = row.trim().split(/\s+/);
    return [h("strong", null, levels[level]), ...cells.map((cell, change) =>
      select(cell, terms, (chosen) => edit("rules", settings.rules.with(level, cells.with(change, chosen).join(" "))), {
        "aria-label": `Rule for level ${levels[level]} and change ${changes[change]}`,
      }))];
  });
  return h("div", { class: "rules" }, table(["Level \\ change", ...changes], rows));
}

// Shade is the output's size. Lines part the grades and each region is named, so nothing rests on shade alone.
function surfaceView(signal, { level, change, output, grade }) {
  const size = level.length;
  const largest = Math.max(...output.flat().map(Math.abs));
  const cells = output.flatMap((row, up) => row.map((value, across) => ({ value, across, up, y: size - 1 - up })));
  const borders = cells.map(({ across, up, y }) =>
    (across && grade[up][across] !== grade[up][across - 1] ? `M${across} ${y}v1` : "")
    + (up && grade[up][across] !== grade[up - 1][across] ? `M${across} ${y + 1}h1` : ""));
  const letters = cells.filter(({ across, up }) => across % 4 === 2 && up % 4 === 2);
  const shade = (value) => Math.abs(value) / largest;
  return h("figure", { class: "chart surface" },
    h("figcaption", null, h("strong", null, "Rule surface"),
      h("span", { class: "muted" }, `Darker is a larger output. Votes: ${GRADES[signal].map((name) => `${capital(name)[0]} ${name}`).join(", ")}`)),
    h("div", { class: "plot", role: "img", "aria-label": `Rule surface of ${signal}` },
      h("svg", { viewBox: `0 0 ${size} ${size}`, preserveAspectRatio: "none" },
        cells.map(({ value, across, y }) => h("rect", { x: across, y, width: 1, height: 1, "fill-opacity": (0.04 + 0.9 * shade(value)).toFixed(2) })),
        h("path", { class: "border", d: borders.join("") })),
      letters.map(({ value, across, up, y }) =>
        h("span", { class: shade(value) > 0.62 ? "letter light" : "letter", style: { left: `${(100 * (across + 0.5)) / size}%`, top: `${(100 * (y + 0.5)) / size}%` } },
          capital(GRADES[signal][grade[up][across]])[0])),
      [0, 0.25, 0.5, 0.75, 1].map((share) => {
        const at = (middles) => short(Number((middles[0] + (middles[1] - middles[0]) * (share * size - 0.5)).toFixed(3)));
        return [
          h("span", { class: "y-tick", style: { top: `${100 - 100 * share}%` } }, at(level)),
          h("span", { class: "x-tick", style: { left: `${100 * share}%` } }, at(change)),
        ];
      })),
    h("div", { class: "x-label" }, "Change a second across, level upwards"));
}

const surfaceViews = new WeakMap();

export function rulesEditor(profile, surfaces, editProfile) {
  const signal = draft("profile-signal", "force");
  const [settings, surface] = [profile[signal], surfaces?.[signal]];
  const edit = (setting, value) => editProfile(signal, setting, value);
  const grades = GRADES[signal];
  if (surface && !surfaceViews.has(surface)) surfaceViews.set(surface, surfaceView(signal, surface));
  const tabs = h("div", { class: "tabs" }, SIGNALS.map((name) =>
    button(capital(name), () => setDraft("profile-signal", name), { "aria-pressed": name === signal })));
  return h("div", { class: "stack loose" },
    card("Membership functions", tabs,
      memberships(settings, "level", "Level", UNITS[signal], edit),
      memberships(settings, "change", "Change", "a second", edit),
      memberships(settings, "output", "Output", null, edit),
      h("div", { class: "fields" },
        settings.grade_boundaries.map((boundary, at) => field(`Output from ${grades[at]} to ${grades[at + 1]}`,
          numberInput(rounded(boundary), (value) => edit("grade_boundaries", settings.grade_boundaries.with(at, value))))),
        signal === "force" && field("Reference force (N)", numberInput(settings.reference_force_n, (value) => edit("reference_force_n", value))))),
    card(`${capital(signal)} rules`, h("small", null, "N negative, Z zero, P positive; S small, M medium, L large"),
      surface && surfaceViews.get(surface), ruleTable(settings, edit)));
}
