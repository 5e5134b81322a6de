// A sweep's buttons. Those that need more than a click open a dialog.

import { refresh } from "./live.js";
import { attempt, call } from "./requests.js";

const api = document.getElementById("progress").dataset.api;

const ACTIONS = {
  async retry(form) {
    const limits = [...new FormData(form)].filter(([, text]) => text).map(([key, text]) => [key, Number(text)]);
    await call("POST", `${api}/retry`, JSON.stringify(Object.fromEntries(limits)));
    form.closest("dialog").close();
    refresh();
  },
  async delete() {
    await call("DELETE", api);
    location.assign("/");
  },
};

addEventListener("click", ({ target }) => {
  const { steers, opens, closes } = target.dataset;
  if (opens) document.getElementById(opens).showModal();
  if (closes !== undefined) target.closest("dialog").close();
  if (steers) attempt(document.getElementById("refusal"), () => call("POST", `${api}/${steers}`).then(refresh));
});

for (const [name, action] of Object.entries(ACTIONS)) {
  const form = document.querySelector(`#${name} form`);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form.querySelector(".problem"), () => action(form));
  });
}
