// One chart with its buttons and legend. What the user chose here outlasts every update of the data.

import { legendEntries, showLegend } from "./legend.js";
import { refresh } from "./live.js";
import { Panel } from "./panel.js";
import { explained } from "./terms.js";

const NO_BANDS = "A band is drawn only while you point at its name in the legend.";

export class ChartCard {
  panels = new Map();
  hidden = new Set();
  log = { x: undefined, y: undefined };
  // Until the user chooses, their number decides.
  bands = undefined;
  // The series whose legend entry is under the pointer or has the keyboard's focus.
  stressed = undefined;
  printing = false;

  constructor(element) {
    this.element = element;
    this.mostBands = Number(element.dataset.mostBands);
    element.addEventListener("click", ({ target }) => this.#click(target.closest("button")));
    element.addEventListener("change", () => this.#chooseAxes());
    element.addEventListener("dblclick", ({ target }) => this.#isolate(target.closest("[data-series]")?.dataset.series));
    element.addEventListener("pointerover", ({ target, pointerType }) => pointerType === "touch" || this.#stress(target));
    element.addEventListener("focusin", ({ target }) => target.matches(":focus-visible") && this.#stress(target));
    for (const end of ["pointerleave", "focusout"]) element.addEventListener(end, () => this.#stress(element));
  }

  show(chart, query) {
    Object.assign(this, { chart, query });
    // Axes that leave nothing to draw must stay in reach, to be changed again.
    this.element.hidden = !chart.panels.length && !chart.axes;
    this.#offerAxes();
    const crowded = chart.panels.some(({ series }) => series.filter((each) => !each.guide).length > this.mostBands);
    this.element.classList.toggle("whole", crowded || chart.panels.length > 1);
    this.element.classList.toggle("crowded", crowded);
    this.#part("h2").textContent = chart.title;
    this.#arrangePanels();
    this.draw();
  }

  fold() {
    Object.assign(this, { chart: undefined, query: undefined });
    this.element.hidden = true;
  }

  /** A card without a chart counts as near, since one may come at any time. */
  get isNear() {
    const { top, bottom } = this.element.getBoundingClientRect();
    return this.element.hidden || (bottom > -innerHeight / 2 && top < innerHeight * 1.5);
  }

  draw() {
    if (!this.chart) return;
    const { panels } = this.chart;
    const bandsIn = ({ series }) => series.filter((each) => each.interval === "band" && !this.hidden.has(each.name));
    const bands = Math.max(0, ...panels.map((panel) => bandsIn(panel).length));
    this.showsBands = this.bands ?? bands <= this.mostBands;
    Object.assign(this.#part("[data-bands]"), { hidden: !bands, ariaPressed: this.showsBands });
    this.#showNotes(bands && !this.showsBands ? [NO_BANDS] : []);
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

  /** Draw every panel for paper, or go back to the screen. */
  print(printing) {
    Object.assign(this, { printing, stressed: undefined });
    this.draw();
    if (printing) this.panels.forEach((panel) => panel.print());
  }

  #showNotes(more) {
    const { notes, caveats, reason } = this.chart;
    write(this.#part(".notes"), [...(reason ? [reason] : []), ...notes.filter((note) => !caveats.includes(note)), ...more]);
    write(this.#part(".caveats div"), caveats);
    this.#part(".caveats summary").textContent = `${caveats.length} caveat${caveats.length === 1 ? "" : "s"}`;
    this.#part(".caveats").hidden = !caveats.length;
  }

  #offerAxes() {
    const { chosen = {}, offered = {} } = this.chart.axes ?? {};
    for (const select of this.element.querySelectorAll("select")) {
      select.parentElement.hidden = !(select.name in chosen);
      // A list that is open must not be rebuilt.
      const state = JSON.stringify([chosen, offered]);
      if (select.dataset.state === state) continue;
      select.dataset.state = state;
      select.replaceChildren(...Object.entries(offered).map(([name, title]) => new Option(title, name)));
      select.value = chosen[select.name];
    }
  }

  /** The axes live in the address, like the filters. */
  #chooseAxes() {
    const address = new URL(location.href);
    for (const { name, value } of this.element.querySelectorAll("label:not([hidden]) > select")) address.searchParams.set(name, value);
    history.replaceState(null, "", address);
    refresh();
  }

  #stress(target) {
    const name = target.closest("[data-series]")?.dataset.series;
    if (name === this.stressed) return;
    this.stressed = name;
    this.draw();
  }

  /** Show only this series; if it is alone already, show all again. */
  #isolate(name) {
    if (name === undefined) return;
    const others = legendEntries(this.chart.panels).map((series) => series.name).filter((each) => each !== name);
    this.hidden = new Set(others.every((each) => this.hidden.has(each)) ? [] : others);
    this.draw();
  }

  #click(button) {
    if (!button) return;
    const { log, series, unzoom, bands } = button.dataset;
    if (bands !== undefined) this.bands = !this.showsBands;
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
    keys.forEach((key, index) => {
      if (!this.panels.has(key)) this.panels.set(key, new Panel(() => this.#offerUnzoom()));
      const { element } = this.panels.get(key);
      if (container.children[index] !== element) container.insertBefore(element, container.children[index] ?? null);
    });
  }

  #linkDownloads() {
    const query = new URLSearchParams(this.query);
    for (const [axis, log] of Object.entries(this.log)) if (log !== undefined) query.set(`log_${axis}`, Number(log));
    for (const name of this.hidden) query.append("hide", name);
    if (this.bands !== undefined) query.set("bands", Number(this.bands));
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

/** A text that has not changed stays, with the focus and any explanation that is open. */
function write(element, sentences) {
  const text = sentences.join(" ");
  if (element.textContent !== text) element.replaceChildren(...explained(text));
}

function hasOwnLabel(series) {
  return series.label !== series.name && !series.guide;
}
