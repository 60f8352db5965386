// The virtual cart's controls: who sits in the chair, and what goes wrong.

import { act, resource, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, words } from "../core/format.js";
import { loaded } from "../parts/blocks.js";
import { field, select, tick } from "../parts/fields.js";
import { icon } from "../parts/icons.js";

const LIFE_MS = 2000;

function controls(simulation) {
  const change = (body) => act("PATCH", url("simulation"), body);
  const patients = Object.keys(simulation.patients).map((name) => [name, words(name)]);
  const setFault = (name) => (on) => {
    simulation.active_faults = [...simulation.active_faults.filter((each) => each !== name), ...(on ? [name] : [])];
    change({ faults: { [name]: on } });
  };
  return [
    field("Simulated patient", select(simulation.patient, patients, (patient) => change({ patient })), simulation.patients[simulation.patient]),
    h("fieldset", null,
      h("legend", null, "Faults to try"),
      Object.entries(simulation.faults).map(([name, text]) =>
        tick("checkbox", text, simulation.active_faults.includes(name), setFault(name)))),
  ];
}

export function simulationMenu() {
  const simulation = resource(url("simulation"), LIFE_MS);
  const faults = simulation.data?.active_faults.length;
  return [
    h("button", { class: "button simulation", popovertarget: "simulation" },
      icon("flask"), "Simulation", faults > 0 && h("span", { class: "count" }, count(faults, "fault"))),
    h("div", { id: "simulation", class: "card", popover: true }, h("div", { class: "stack" }, loaded(simulation, controls))),
  ];
}
