// The launch page: the form writes the sweep file until the user edits that, and the server counts its runs.

import { call } from "./requests.js";
import { sweepFile } from "./sweep_file.js";

const PAUSE_IN_TYPING_MS = 350;

const element = (id) => document.getElementById(id);
const [form, choices, text, count, start] = ["launch", "choices", "text", "count", "start"].map(element);
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
let timer;

function say(message, isProblem = false) {
  count.textContent = message;
  count.classList.toggle("problem", isProblem);
}

async function countRuns() {
  const asked = text.value;
  try {
    const { graphs, runs, extends: name, new: added } = await call("POST", "/launch/count", asked);
    const gain = added === null ? "those that it lacks" : counted(added, "run");
    const known = name ? `\n“${name}” exists already, and gains ${gain}` : "";
    if (asked === text.value) say(`${counted(runs, "run")} on ${counted(graphs, "graph")}${known}`);
  } catch (error) {
    if (asked === text.value) say(error.message, true);
  }
}

function countSoon() {
  clearTimeout(timer);
  say("Counting…");
  timer = setTimeout(countRuns, PAUSE_IN_TYPING_MS);
}

function useForm() {
  choices.disabled = false;
  element("use-form").hidden = true;
  for (const part of choices.querySelectorAll("[data-family]")) {
    part.hidden = part.dataset.family !== part.closest(".graph-set").querySelector("select").value;
  }
  text.value = sweepFile(form);
  countSoon();
}

function useText() {
  choices.disabled = true;
  element("use-form").hidden = choices.hidden;
  countSoon();
}

function addGraphSet() {
  const set = element("graph-set").content.firstElementChild.cloneNode(true);
  set.querySelector(".remove").addEventListener("click", () => {
    set.remove();
    element("add-graphs").focus();
    useForm();
  });
  element("graph-sets").append(set);
  useForm();
  return set;
}

async function launch(event) {
  event.preventDefault();
  clearTimeout(timer);
  start.disabled = true;
  say("Launching…");
  try {
    const { name } = await call("POST", "/api/sweeps", text.value);
    location.assign(`/sweeps/${encodeURIComponent(name)}`);
  } catch (error) {
    say(error.message, true);
  } finally {
    start.disabled = false;
  }
}

choices.addEventListener("input", useForm);
// Enter in a field would start a half-written sweep.
choices.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input")) event.preventDefault();
});
text.addEventListener("input", useText);
form.addEventListener("submit", launch);
element("use-form").addEventListener("click", useForm);
element("add-graphs").addEventListener("click", () => addGraphSet().querySelector("select").focus());
element("open").addEventListener("click", () => element("file").click());
element("file").addEventListener("change", async ({ target }) => {
  text.value = await target.files[0].text();
  target.value = "";
  useText();
});

if (choices.hidden) useText();
else addGraphSet();
