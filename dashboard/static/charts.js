// Fetching a sweep's charts whenever the page says that its results have changed.

import { ChartCard } from "./chart_card.js";
import { follow, refresh } from "./live.js";

const api = document.getElementById("progress").dataset.api;
const cards = new Map();
let shownVersion;

function overviewUrl() {
  // The server has put the filters, and nothing else, into the link of this page's tab.
  const query = new URL(document.querySelector("#toolbar [aria-current]").href).searchParams;
  return { query, url: `${api}/overview?${new URLSearchParams([...query, ["wait", "0"]])}` };
}

async function update(signal) {
  const { query, url } = overviewUrl();
  const version = `${document.getElementById("cautions").dataset.version} ${url}`;
  if (version === shownVersion) return;
  const response = await fetch(url, { signal });
  if (!response.ok) return;
  const { charts, loading, counts } = await response.json();
  for (const chart of charts) {
    if (!cards.has(chart.key)) cards.set(chart.key, new ChartCard(document.getElementById(`chart-${chart.key}`)));
    cards.get(chart.key).show(chart, query);
  }
  const absent = loading || !counts.runs ? [] : charts.filter((chart) => chart.reason);
  document.getElementById("absent").textContent = absent.map(({ title, reason }) => `${title}: ${reason}`).join("\n");
  shownVersion = version;
}

follow(update);
update().catch(refresh);
addEventListener("themechange", () => cards.forEach((card) => card.draw()));
