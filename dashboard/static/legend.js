// A legend of real buttons, which unlike plotly's own can be reached by keyboard and serves several panels.

import { morph } from "./morph.js";

const SVG = "http://www.w3.org/2000/svg";

export function legendEntries(panels) {
  const every = panels.flatMap((panel) => panel.series);
  const entries = new Map(every.map((series) => [series.label, series]));
  return [...entries.values()].sort((one, other) => Boolean(one.guide) - Boolean(other.guide));
}

export function showLegend(element, entries, hidden) {
  const fresh = element.cloneNode();
  fresh.append(...entries.map((series) => button(series, !hidden.has(series.name))));
  morph(element, fresh);
}

function button(series, shown) {
  const element = document.createElement("button");
  element.dataset.series = series.name;
  element.setAttribute("aria-pressed", shown);
  const symbol = svg("svg", { class: "marker", viewBox: "-6 -6 12 12", "aria-hidden": true });
  const outlined = { fill: "none", stroke: series.colour, "stroke-width": 1.5 };
  symbol.append(
    series.guide && series.draw === "line"
      ? svg("path", { d: "M-6 0H6", stroke: series.colour, "stroke-width": 2, "stroke-dasharray": "2.4" })
      : svg("use", { href: `#${series.marker}`, ...(series.guide && series.hollow ? outlined : { fill: series.colour }) }),
  );
  element.append(symbol, series.label);
  return element;
}

function svg(name, attributes) {
  const element = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}
