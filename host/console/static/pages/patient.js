// One patient: progress across visits, and each visit's report.

import { act, resource, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { draft, setDraft } from "../core/drafts.js";
import { count, DASH, date, dateAndTime, day, duration, number } from "../core/format.js";
import { link } from "../core/route.js";
import { badge, button, card, empty, facts, folded, heading, linkButton, loaded, notice, table } from "../parts/blocks.js";
import { chart } from "../parts/chart.js";
import { field, form, textInput } from "../parts/fields.js";
import { reportLinks } from "../parts/report-links.js";

const MOST_DATES = 6;
const VERDICTS = {
  higher: ["info", "Higher, beyond the spread", "up"],
  lower: ["info", "Lower, beyond the spread", "down"],
  "within spread": ["plain", "Within the spread", "minus"],
  "spread unknown": ["plain", "Spread unknown", "info"],
};

function change(found, amount) {
  if (!found) return DASH;
  return [
    `${found.amount > 0 ? "+" : ""}${amount(found.amount)}`,
    badge(...VERDICTS[found.verdict]),
    found.threshold !== null && h("small", null, `Up to ±${amount(found.threshold)} could be noise`),
  ];
}

function measureCard({ name, unit, points, since_first: sinceFirst, since_previous: sincePrevious }) {
  const digits = points.every((point) => Math.abs(point.mean) < 5) ? 2 : 1;
  const amount = (value) => number(value, digits, unit);
  const every = Math.ceil(points.length / MOST_DATES);
  const ticks = points.map((point, at) => [at, day(point.time)]).filter(([at]) => (points.length - 1 - at) % every === 0);
  return card(name, h("strong", { class: "grade" }, amount(points.at(-1).mean)),
    chart({
      label: "Mean, and the range of the rounds",
      x: { min: -0.5, max: points.length - 0.5, ticks },
      y: { label: unit, spans: [0] },
      series: [{
        points: points.map((point, at) => [at, point.mean]),
        ranges: points.map((point, at) => [at, point.low, point.high]),
        dots: true,
      }],
    }),
    sinceFirst && facts({ "Since the last visit": change(sincePrevious, amount), "Since the first": change(sinceFirst, amount) }),
    folded("The figures", table(["Visit", "Mean", "Lowest", "Highest", "Count"], points.map((point) =>
      [date(point.time), amount(point.mean), amount(point.low), amount(point.high), point.values.length]))));
}

function progress({ series, caveat }) {
  if (!series.length) return card("Progress", null, empty("moving", "Nothing is measured yet", "Progress appears after the first test."));
  return [h("div", { class: "halves" }, series.map(measureCard)), notice("info", "How to read a change", caveat)];
}

function visitsCard(visits) {
  return card("Visits", null, table(["Date", "Recommended", "Confirmed", "Training", "Stops", "Report"], visits.toReversed().map((visit) => [
    [h("strong", null, dateAndTime(visit.started)), h("small", null, visit.ended ? visit.cart : `${visit.cart}, not closed`)],
    visit.recommended ?? DASH,
    visit.chosen ?? DASH,
    visit.training_s ? `${count(visit.repetitions, "repetition")} in ${duration(visit.training_s)}` : DASH,
    visit.stops,
    reportLinks(visit.id, "quiet"),
  ])));
}

function nameCard({ code, name }) {
  const key = `name/${code}`;
  const save = async () => (await act("PATCH", url("patients", code), { name: draft(key) })) && setDraft(key, undefined);
  return card("Details", null, form(save,
    h("div", { class: "row bottom" },
      field("Name", textInput(draft(key, name ?? ""), (text) => setDraft(key, text), { maxlength: 200 })),
      button("Save the name", null, { type: "submit", disabled: draft(key) === undefined }))));
}

export function patientPage(code) {
  return loaded(resource(url("patients", code)), (patient) => {
    const line = [patient.code, patient.setup.side && `${patient.setup.side} arm affected`, count(patient.visits.length, "visit")];
    return [
      heading(patient.name ?? patient.code, line.filter(Boolean).join(" · "), linkButton("All patients", link("patients"), { symbol: "back" })),
      h("div", { class: "stack loose" }, loaded(resource(url("patients", code, "progress")), progress)),
      patient.visits.length > 0 && visitsCard(patient.visits),
      nameCard(patient),
    ];
  });
}
