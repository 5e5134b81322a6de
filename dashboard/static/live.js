// Keeping a page current: fetch it again, take over its live elements, and say so when that fails.

import { morph } from "./morph.js";

const PERIOD_MS = 1000;
// A page that is slow to answer is asked less often, so that it takes a bounded share of the head node.
const REST_FACTOR = 5;
const LONGEST_PERIOD_MS = 5000;
const PATIENCE_MS = 30_000;

const followers = [];
let period = PERIOD_MS;
let timer;
let latest;
let shownTag;
let answeredAt = new Date();

/** Call `follower(signal)` after each refresh. If it throws, the connection counts as lost. */
export function follow(follower) {
  followers.push(follower);
}

export async function refresh() {
  clearTimeout(timer);
  latest?.abort();
  const mine = (latest = new AbortController());
  const patience = setTimeout(() => mine.abort(), PATIENCE_MS);
  const trouble = await update(mine.signal).catch((error) => {
    if (!["TypeError", "AbortError"].includes(error.name)) console.error(error);
    return [`Connection lost; this is the state at ${answeredAt.toLocaleTimeString()}. Trying again…`];
  });
  clearTimeout(patience);
  if (mine !== latest) return;
  showTrouble(trouble);
  refreshSoon();
}

function refreshSoon() {
  if (!document.hidden) timer = setTimeout(refresh, period);
}

/** Return nothing, or the words and links that explain why the page cannot be refreshed. */
async function update(signal) {
  const began = performance.now();
  const headers = { Accept: "text/html", ...(shownTag && { "If-None-Match": shownTag }) };
  const response = await fetch(location.href, { signal, headers });
  period = Math.min(Math.max(PERIOD_MS, REST_FACTOR * (performance.now() - began)), LONGEST_PERIOD_MS);
  if (response.status === 401) return ["You are signed out. ", link("", "Sign in")];
  if (response.status !== 304) {
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const problem = page.getElementById("problem")?.textContent ?? `The server answers ${response.status}.`;
    if (!response.ok) return [`${problem} `, link("/", "All sweeps")];
    takeOver(page);
    // Rows that were held back still need the whole page, even if it stays the same.
    shownTag = document.querySelector("[data-holds]") ? undefined : response.headers.get("ETag");
  }
  await Promise.all(followers.map((follower) => follower(signal)));
  answeredAt = new Date();
}

function takeOver(page) {
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const shown = document.getElementById(fresh.id);
    if (shown) morph(shown, fresh);
  }
  document.title = page.title;
}

function link(href, textContent) {
  return Object.assign(document.createElement("a"), { href, textContent });
}

function showTrouble(parts = []) {
  const banner = document.getElementById("connection");
  const fresh = document.createElement("p");
  fresh.append(...parts);
  if (fresh.textContent !== banner.textContent) banner.replaceChildren(...fresh.childNodes);
  banner.hidden = !parts.length;
  document.body.classList.toggle("stale", !banner.hidden);
}

document.addEventListener("visibilitychange", () => document.hidden || refresh());
refreshSoon();
