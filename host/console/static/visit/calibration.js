// The stages before any motion: the signal check, then zero, MVC and the optional measurements.

import { DASH, number, streamName } from "../core/format.js";
import { facts, notice, table } from "../parts/blocks.js";

const LABELS = { prepare_s: "Time to get ready", seconds: "Length (s)" };

function signalReport({ problems, quality }) {
  const rows = Object.entries(quality).map(([stream, { lost_percent: lost, channels }]) => {
    const worst = (figure) => Math.max(...Object.values(channels).map((channel) => channel[figure] ?? -Infinity));
    const hum = worst("hum_power_percent");
    return [streamName(stream), number(lost, 1, "%"), number(worst("saturated_percent"), 1, "%"),
      number(worst("longest_flat_s"), 2, "s"), Number.isFinite(hum) ? `${number(hum, 0, "%")} of the power` : DASH];
  });
  return [
    problems.length ? problems.map(({ text, remedy }) => notice("warn", text, remedy)) : notice("good", "The signals are good"),
    table(["Sensor", "Lost", "Saturated", "Longest flat", "Mains hum"], rows),
  ];
}

export const signals = {
  name: "signals",
  title: "Signals",
  summary: "Ten seconds at rest show whether the sensors can be trusted.",
  done: (visit) => visit.results.check?.ok === true,
  note: (visit) => visit.results.check && (visit.results.check.ok ? "Good" : "Needs attention"),
  steps: [{
    name: "check",
    help: "Attach the electrodes, then ask the patient to sit still with the arm relaxed.",
    options: [],
    labels: LABELS,
    result: signalReport,
    problem: (result) => !result.ok,
  }],
};

const mvcReport = ({ mvc, channels, units, warnings }) => [
  facts(Object.fromEntries(channels.map((name, at) => [name, number(mvc[at], 0, units[at].replace("uV", "µV"))]))),
  warnings.map((text) => notice("warn", "Check this measurement", text)),
];

// Offered once after a refusal, and never kept as an option: a zero under load would hide that load from the limit.
const shiftedZero = (message) => message.includes("accept_shift")
  && { text: message.replace(/ If it is free.*/, ""), label: "The handle is free", options: { accept_shift: true } };

export const calibration = {
  name: "calibration",
  title: "Calibration",
  summary: "Zero the load cell, then measure the muscle's greatest effort.",
  done: (visit) => visit.zeroed && "mvc" in visit.results,
  steps: [
    { name: "zero", help: "Nothing may touch the handle. This also tares the graded force.", hidden: ["accept_shift"], recovery: shiftedZero },
    {
      name: "mvc",
      help: "Hold the arm still while the patient lifts it against your hand as hard as possible.",
      result: mvcReport,
      problem: (result) => result.warnings.length > 0,
    },
    { name: "tare", help: "Takes the arm's weight out of the graded force. Without it, the grade is of strength against gravity.", optional: true },
    {
      name: "reference",
      help: "Measures what counts as full strength. Without it, the profile's value is used.",
      optional: true,
      result: (result) => facts({ "Reference force": number(result.reference_force_n, 0, "N") }),
    },
  ].map((step) => ({ options: [], labels: LABELS, ...step })),
};

export const needsMvc = (visit) =>
  "mvc" in visit.results ? [] : [{ text: "The MVC has not been measured.", remedy: "Measure it under Calibration." }];
