// Turning a panel, as the server describes it, into plotly's traces and layout.
// No text may hold tags other than <br>, as plotly styles them inline and the pages forbid that.

const MODES = { line: "lines", points: "markers", "line+points": "lines+markers", steps: "lines" };
const BAND_OPACITY = "2b";
const LONGEST_TICK = 18;

/** Plotly reads tags and entities in any text. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const known = (value) => value !== null && value !== undefined;
const rounded = (value) => (Number.isInteger(value) ? value : Number(value.toPrecision(4)));

export function traces(panel, shown, log) {
  const longest = Math.max(...shown.map((series) => series.x.length));
  const bands = shown.filter((series) => series.interval === "band").flatMap((series) => band(series, log.y));
  return [...bands, ...shown.map((series) => trace(panel, series, longest))];
}

function trace(panel, series, longest) {
  const crowded = longest > 25;
  const { x, y, colour: color } = series;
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
    marker: { color, symbol: series.marker + (series.hollow ? "-open" : ""), size: longest === 1 ? 10 : crowded ? 4.5 : 6.5 },
    ...(bars && { error_y: bars }),
    ...(series.graph_ids && { customdata: series.graph_ids }),
    hoverinfo: "text",
    hovertext: y.map((_, point) => hover(panel, series, point)),
  };
}

function band({ x, y, low, high, colour }, log) {
  const edge = (values) => y.map((value, point) => values[point] ?? value);
  // A logarithmic axis has no place for an interval that reaches zero.
  const floor = edge(low).map((value, point) => (log && value <= 0 ? y[point] / 100 : value));
  const unseen = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  return [
    { ...unseen, y: floor },
    { ...unseen, y: edge(high), fill: "tonexty", fillcolor: colour + BAND_OPACITY },
  ];
}

function hover(panel, series, point) {
  const [x, y] = [series.x[point], series.y[point]];
  if (!known(x) || !known(y)) return "";
  const lines = [
    series.text?.[point] ?? `${panel.x.label}: ${panel.x.categories?.[x] ?? rounded(x)}`,
    `${panel.y.label}: ${rounded(y)}`,
    known(series.low?.[point]) && `95% interval: ${rounded(series.low[point])} to ${rounded(series.high[point])}`,
    series.graphs && `Graphs: ${series.graphs[point]}`,
    series.graph_ids && "Click to open the graph",
  ];
  return [series.label, ...lines.filter(Boolean)].map(plain).join("<br>");
}

export function layout(panel, shown, log, zoomed) {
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
    hoverlabel: { bgcolor: colour("card"), font: { ...font, color: colour("text") }, align: "left" },
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { ...frame, ...axis(panel.x, log.x, values("x"), zoomed) },
    yaxis: { ...frame, ...axis(panel.y, log.y, values("y"), zoomed), ...room(values("y"), log.y, shown.length) },
  };
}

function axis({ label, categories, whole }, log, values, zoomed) {
  const title = { text: plain(label.replace(" (s)", "")), font: { size: 12 }, standoff: 8 };
  if (categories) {
    const short = (name) => (name.length > LONGEST_TICK ? `${name.slice(0, LONGEST_TICK - 1)}…` : name);
    const ticks = { tickvals: [...categories.keys()], ticktext: categories.map((name) => plain(short(name))) };
    return { title, type: "linear", showgrid: false, ...ticks, autorangeoptions: { include: [-0.5, categories.length - 0.5] } };
  }
  const numbers = label.endsWith("(s)") ? { tickformat: "~s", ticksuffix: "s" } : { tickformat: ",.8~g" };
  return { title, type: log ? "log" : "linear", ...numbers, ...(!zoomed && spacing(values, log, whole)) };
}

/** Left to itself, plotly crowds a logarithmic axis and puts ticks between whole numbers. */
function spacing(values, log, whole) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  if (!log) return whole && high - low < 6 ? { dtick: 1 } : {};
  const decades = Math.log10(high / low);
  if (!(decades > 0.5 && decades < Infinity)) return { nticks: 5 };
  return { dtick: decades < 2.3 ? "D2" : Math.ceil(decades / 6) };
}

/** The means set the scale: the interval of two or three graphs can be many times as wide. */
function room(values, log, seriesCount) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  if (seriesCount < 2 || !(low < high)) return {};
  const margin = (high - low) / 4;
  const [clipmin, clipmax] = log ? [low / 2, high * 2] : [low - margin, high + margin];
  return { autorangeoptions: { clipmin, clipmax } };
}
