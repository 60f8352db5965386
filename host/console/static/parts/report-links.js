import { url } from "../core/api.js";
import { h } from "../core/dom.js";
import { linkButton } from "./blocks.js";

export function reportLinks(visitId, kind = "") {
  const address = (format) => url("visits", visitId, `report.${format}`);
  return h("div", { class: "row tight" },
    linkButton("View", address("html"), { kind, symbol: "file", target: "_blank" }),
    linkButton("PDF", address("pdf"), { kind, symbol: "download", download: true }),
    linkButton("HTML", address("html"), { kind, symbol: "download", download: true }));
}
