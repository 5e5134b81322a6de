// Changing a live element into its newer self in place, so that focus, selection and open menus survive.

const AIMING_MS = 2000;

let movedAt = -Infinity;
addEventListener("pointermove", () => (movedAt = performance.now()));

/** Rows marked data-holds stay put while the user reads one or aims at one. */
function isInUse(element) {
  if (!element.hasAttribute("data-holds")) return false;
  const aiming = element.matches(":hover") && performance.now() - movedAt < AIMING_MS;
  return aiming || element.querySelector("details[open], :focus-visible") !== null;
}

export function morph(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    shown.nodeValue = fresh.nodeValue;
  } else if (!isInUse(shown)) {
    copyAttributes(shown, fresh);
    morphChildren(shown, fresh);
  }
}

function copyAttributes(shown, fresh) {
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value && name !== "open") shown.setAttribute(name, value);
  }
}

function morphChildren(shown, fresh) {
  const wanted = [...fresh.childNodes];
  const ids = new Set(wanted.map((node) => node.id));
  for (const child of [...shown.children]) if (child.id && !ids.has(child.id)) child.remove();

  let next = shown.firstChild;
  for (const node of wanted) {
    let match = next;
    while (match && !isSame(match, node)) match = match.nextSibling;
    if (match === next && match) next = next.nextSibling;
    else shown.insertBefore(match ?? node, next);
    if (match) morph(match, node);
  }
  while (next) {
    const surplus = next;
    next = next.nextSibling;
    surplus.remove();
  }
}

function isSame(one, other) {
  return one.nodeName === other.nodeName && one.id === other.id;
}
