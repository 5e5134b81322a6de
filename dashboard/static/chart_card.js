// One chart with its buttons and legend. What the user chose here outlasts every update of the data.

import { legendEntries, showLegend } from "./legend.js";
import { Panel } from "./panel.js";

export class ChartCard {
  panels = new Map();
  hidden = new Set();
  log = { x: undefined, y: undefined };

  constructor(element) {
    this.element = element;
    element.addEventListener("click", ({ target }) => this.#click(target.closest("button")));
  }

  show(chart, query) {
    Object.assign(this, { chart, query });
    this.element.hidden = !chart.panels.length;
    this.element.classList.toggle("whole", chart.panels.length > 1);
    this.#part("h2").textContent = chart.title;
    this.#part(".notes").textContent = chart.notes.join(" ");
    this.#arrangePanels();
    this.draw();
  }

  /** A card without a chart counts as near, since one may come at any time. */
  get isNear() {
    const { top, bottom } = this.element.getBoundingClientRect();
    return this.element.hidden || (bottom > -innerHeight / 2 && top < innerHeight * 1.5);
  }

  draw() {
    if (!this.chart) return;
    const { panels } = this.chart;
    const separate = panels.length > 1 && panels.some(({ series }) => series.some(hasOwnLabel));
    showLegend(this.#part(".legend"), separate ? [] : legendEntries(panels), this.hidden);
    for (const data of panels) {
      const panel = this.panels.get(data.key);
      showLegend(panel.legend, separate ? legendEntries([data]) : [], this.hidden);
      panel.show(data, this);
    }
    for (const button of this.element.querySelectorAll("[data-log]")) {
      button.setAttribute("aria-pressed", this.#isLog(button.dataset.log));
      button.hidden = panels.every((panel) => panel[button.dataset.log].categories);
    }
    this.#linkDownloads();
    this.#offerUnzoom();
  }

  #click(button) {
    if (!button) return;
    const { log, series, unzoom } = button.dataset;
    if (log) this.log[log] = !this.#isLog(log);
    if (series !== undefined && !this.hidden.delete(series)) this.hidden.add(series);
    if (log || unzoom !== undefined) this.panels.forEach((panel) => panel.unzoom());
    this.draw();
  }

  #arrangePanels() {
    const keys = this.chart.panels.map((panel) => panel.key);
    for (const [key, panel] of this.panels) {
      if (keys.includes(key)) continue;
      panel.remove();
      this.panels.delete(key);
    }
    const container = this.#part(".panels");
    container.classList.toggle("thirds", keys.length % 3 === 0 || keys.length > 4);
    keys.forEach((key, place) => {
      if (!this.panels.has(key)) this.panels.set(key, new Panel(() => this.#offerUnzoom()));
      const { element } = this.panels.get(key);
      if (container.children[place] !== element) container.insertBefore(element, container.children[place] ?? null);
    });
  }

  #linkDownloads() {
    const query = new URLSearchParams(this.query);
    for (const [axis, log] of Object.entries(this.log)) if (log !== undefined) query.set(`log_${axis}`, Number(log));
    for (const link of this.element.querySelectorAll("[data-suffix]")) {
      link.href = `${this.element.dataset.download}${link.dataset.suffix}?${query}`;
    }
  }

  #offerUnzoom() {
    this.#part("[data-unzoom]").hidden = ![...this.panels.values()].some((panel) => panel.zoomed);
  }

  #isLog(axis) {
    return this.log[axis] ?? this.chart.panels.every((panel) => panel[axis].log);
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }
}

function hasOwnLabel(series) {
  return series.label !== series.name && !series.guide;
}
