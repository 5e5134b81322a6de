// What every page does: stay current, close its menus, and copy commands.

import "./live.js";

const COPIED_MS = 1500;

function closeMenus(except) {
  for (const menu of document.querySelectorAll(".menu[open]")) if (!menu.contains(except)) menu.open = false;
}

async function copy(button) {
  const code = button.parentElement.querySelector("code");
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    // Browsers offer the clipboard only to localhost and HTTPS.
    getSelection().selectAllChildren(code);
    if (!document.execCommand("copy")) return;
  }
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy"), COPIED_MS);
}

addEventListener("click", ({ target }) => {
  closeMenus(target.closest(".menu a") ? null : target);
  if (target.matches("[data-copy]")) copy(target);
});
addEventListener("focusin", ({ target }) => closeMenus(target));
addEventListener("keydown", ({ key, target }) => {
  if (key !== "Escape") return;
  target.closest(".menu")?.querySelector("summary").focus();
  closeMenus(null);
});
