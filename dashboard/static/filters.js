// Filters live in the address, so a link or a reload shows the same runs.

import { refresh } from "./live.js";

const form = document.getElementById("filters");

function apply(event) {
  event.preventDefault();
  if (!form.reportValidity()) return;
  const address = new URL(location.href);
  address.searchParams.delete("offset");
  for (const { name } of form.querySelectorAll("input")) address.searchParams.delete(name);
  for (const [key, value] of new FormData(form)) if (value.trim()) address.searchParams.append(key, value);
  history.replaceState(null, "", address);
  refresh();
}

form.addEventListener("change", apply);
form.addEventListener("submit", apply);
