// Turning a panel, as the server describes it, into plotly's traces and layout.
// No text may hold tags other than <br>, as plotly styles them inline and the pages forbid that.

const MODES = { line: "lines", points: "markers", "line+points": "lines+markers", steps: "lines", cells: "markers" };
// The side of a cell, as a share of the distance between two, and the opacity of a solid and a pale one.
const [CELL, SOLID, PALE] = [0.96, "d9", "24"];
const BAND_OPACITY = "2b";
const FAINT = 0.15;
const LONGEST_TICK = 22;
// In pixels: a letter of a tick's name, a slanted name, and what a plot loses to its margins.
const [LETTER, SLANTED, MARGINS] = [6.5, 15, 80];
const UNITS = Object.entries({ s: 1, ms: 1e-3, µs: 1e-6 });

/** Plotly reads tags and entities in any text. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const known = (value) => value !== null && value !== undefined;
const rounded = (value) => (Number.isInteger(value) ? value : Number(value.toPrecision(4)));

/** `view` holds the scales in `log`, whether to draw the `bands`, and the name of a series that is `stressed`. */
export function traces(panel, shown, { log, bands, stressed }) {
  const longest = Math.max(...shown.map((series) => series.x.length));
  const isFaint = (series) => stressed !== undefined && series.name !== stressed;
  // A logarithmic axis has no place for an interval that reaches zero.
  const foot = log.y ? Math.min(...heights(shown).filter((value) => value > 0)) / 2 : -Infinity;
  const banded = shown.filter((series) => series.interval === "band" && (stressed === undefined ? bands : !isFaint(series)));
  return [
    ...banded.map((series) => band(series, foot)),
    ...shown.filter((series) => series.draw === "cells").map((series) => ({ ...cells(series), opacity: isFaint(series) ? FAINT : 1 })),
    ...shown.map((series) => ({ ...trace(panel, series, longest), opacity: isFaint(series) ? FAINT : 1 })),
  ];
}

/** Every mean, and both ends of its interval. */
function heights(shown) {
  return shown.flatMap(({ y, low = [], high = [] }) => [...y, ...low, ...high]).filter(known);
}

function trace(panel, series, longest) {
  const crowded = longest > 25;
  const { x, y, colour: color } = series;
  const symbol = series.marker + (series.hollow ? "-open" : "");
  const bars = series.interval === "bars" && {
    array: y.map((value, point) => (series.high[point] ?? value) - value),
    arrayminus: y.map((value, point) => value - (series.low[point] ?? value)),
    color,
    thickness: 1.5,
    width: 0,
  };
  return {
    name: plain(series.name),
    x,
    y,
    mode: MODES[series.draw],
    line: { color, dash: series.dash, width: series.guide || crowded ? 1.4 : 2, shape: series.draw === "steps" ? "hv" : "linear" },
    marker: { color, symbol, size: longest === 1 ? 10 : crowded ? 4.5 : 6.5 },
    // The marker in a cell tells the algorithms apart without colour.
    ...(series.draw === "cells" && { marker: { color: series.hollow ? color : "#000", symbol, size: 10 } }),
    ...(bars && { error_y: bars }),
    ...(series.graph_ids && { customdata: series.graph_ids }),
    hoverinfo: "text",
    hoverlabel: { bordercolor: color },
    hovertext: y.map((_, point) => hover(panel, series, point)),
  };
}

function cells({ x, y, colour, hollow }) {
  const around = (middles, signs) => middles.flatMap((middle) => [...signs.map((sign) => middle + (sign * CELL) / 2), null]);
  return {
    x: around(x, [-1, 1, 1, -1]),
    y: around(y, [-1, -1, 1, 1]),
    mode: "none",
    fill: "toself",
    fillcolor: colour + (hollow ? PALE : SOLID),
    hoverinfo: "skip",
  };
}

/** One outline for each stretch of points with an interval; a mean of one graph has none, and leaves a gap. */
function band({ x, low, high, colour }, foot) {
  const stretches = [[]];
  for (const point of x.keys()) known(low[point]) ? stretches.at(-1).push(point) : stretches.push([]);
  const corners = stretches.filter((points) => points.length).flatMap((points) => [
    ...points.map((point) => [x[point], high[point]]),
    ...points.toReversed().map((point) => [x[point], Math.max(low[point], foot)]),
    [null, null],
  ]);
  return {
    x: corners.map(([along]) => along),
    y: corners.map(([, up]) => up),
    mode: "lines",
    line: { width: 1, color: colour + BAND_OPACITY },
    fill: "toself",
    fillcolor: colour + BAND_OPACITY,
    hoverinfo: "skip",
  };
}

function hover(panel, series, point) {
  const [x, y] = [series.x[point], series.y[point]];
  if (!known(x) || !known(y)) return "";
  const coordinate = ({ label, categories }, value) => `${label}: ${categories?.[value] ?? rounded(value)}`;
  const lines = [
    series.text?.[point],
    (!series.text || series.draw === "cells") && coordinate(panel.x, x),
    coordinate(panel.y, y),
    known(series.low?.[point]) && `${series.interval_name ?? "95% interval"}: ${rounded(series.low[point])} to ${rounded(series.high[point])}`,
    series.graphs && `Graphs: ${series.graphs[point]}`,
    series.graph_ids && "Click to open the graph",
  ];
  return [series.label, ...lines.filter(Boolean)].map(plain).join("<br>");
}

/** `zoom` holds the ends of each axis that the user has zoomed. */
export function layout(panel, shown, { log, bands, width }, zoom) {
  const style = getComputedStyle(document.body);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  const font = { family: style.fontFamily, size: 11.5, color: colour("muted") };
  const frame = { gridcolor: colour("line"), linecolor: colour("edge"), zeroline: false, ticklabelstandoff: 3, automargin: true };
  const values = (key) => shown.flatMap((series) => series[key]).filter(known);
  return {
    font,
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    margin: { l: 52, r: 10, t: 8, b: 42 },
    showlegend: false,
    hovermode: "closest",
    // A whole cell answers to the pointer, not only its marker.
    ...(panel.y.categories && { hoverdistance: 120 }),
    hoverlabel: { bgcolor: colour("card"), font: { ...font, color: colour("text") }, align: "left" },
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { ...frame, ...axis(panel.x, log.x, zoom.x ?? values("x"), width - MARGINS), ...fixedEnds(panel.x, log.x) },
    yaxis: { ...frame, ...axis(panel.y, log.y, zoom.y ?? (bands ? heights(shown) : values("y")), Infinity), ...fixedEnds(panel.y, log.y) },
  };
}

/** `room` is the width that the names of categories share; on the y axis, each has a line of its own. */
function axis({ label, categories, whole }, log, values, room) {
  const title = { text: plain(label), font: { size: 12 }, standoff: 8 };
  if (categories) {
    // Both ends stay, since versions and parameters differ at the end.
    const half = Math.round(Math.max(LONGEST_TICK, room / 36) / 2);
    const names = categories.map((name) => (name.length > 2 * half ? `${name.slice(0, half - 1)}…${name.slice(-half)}` : name));
    const level = names.every((name) => (name.length + 1) * LETTER * names.length <= room);
    const tickvals = [...names.keys()].filter((tick) => level || tick % Math.ceil((names.length * SLANTED) / room) === 0);
    const ticktext = tickvals.map((tick) => plain(names[tick]));
    const ticks = { tickvals, ticktext, tickangle: level ? 0 : -45, ticklabeloverflow: "allow" };
    return { title, type: "linear", showgrid: false, ...ticks, autorangeoptions: { include: [-0.5, categories.length - 0.5] } };
  }
  const ticks = { tickformat: ",.8~g", ...spacing(values, log, whole) };
  if (ticks.tickvals && label.endsWith(" (s)")) {
    ticks.ticktext = ticks.tickvals.map(duration);
    title.text = title.text.replace(/ \(s\)$/, "");
  }
  return { title, type: log ? "log" : "linear", ...ticks };
}

function duration(seconds) {
  const [unit, length] = UNITS.find(([, length]) => seconds >= length) ?? UNITS.at(-1);
  return `${rounded(seconds / length)} ${unit}`;
}

/** Left to itself, plotly crowds a logarithmic axis and puts ticks between whole numbers. */
function spacing(values, log, whole) {
  const [low, high] = [Math.min(...values.filter((value) => !log || value > 0)), Math.max(...values)];
  if (!log) return whole && high - low < 6 ? { dtick: 1 } : {};
  const decades = Math.log10(high / low);
  if (!(decades > 0.6)) return { nticks: 5 };
  const digits = decades < 2 ? [1, 2, 5] : [1];
  const tickvals = [];
  for (let power = Math.floor(Math.log10(low)) - 1; power <= Math.log10(high) + 1; power += Math.ceil(decades / 7)) {
    tickvals.push(...digits.map((digit) => Number(`${digit}e${power}`)));
  }
  return { tickvals };
}

/** Ends that the server chose hold on a linear scale. Unlike a range, they do not count as a zoom. */
function fixedEnds({ ends }, log) {
  return ends && !log ? { autorangeoptions: { minallowed: ends[0], maxallowed: ends[1] } } : {};
}
