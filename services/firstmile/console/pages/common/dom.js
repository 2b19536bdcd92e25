// The only way the pages make elements. Strings become text nodes, so an id or a name is never read as markup.

/** `h("a.row.late", { href, "--tint": "red" }, ...children)`; what is false or empty is left out. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("--")) element.style.setProperty(name, value);
    else if (isPresent(value)) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(isPresent));
  return element;
}

export const element = (id) => document.getElementById(id);
const isPresent = (value) => value || value === 0;

/** A screen reader repeats a text that is set again, so it is set only when it differs. */
export function say(id, text) {
  if (element(id).textContent !== (text || "")) element(id).textContent = text || "";
}

/** Fills in the page's fixed texts. */
export function translate(words) {
  document.documentElement.lang = words.language;
  for (const each of document.querySelectorAll("[data-word]")) each.textContent = words[each.dataset.word];
  for (const each of document.querySelectorAll("[data-label]")) each.ariaLabel = words[each.dataset.label];
}

/** Buttons come and go, so one listener serves them all, by their `data-action`. */
export function onActions(actions) {
  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-action]");
    if (button && button.getAttribute("aria-disabled") !== "true") actions[button.dataset.action]?.(button.dataset);
  });
}

/** Make `parent` hold `children`, changing as little as possible, so that focus and a click under way survive. */
export function show(parent, children) {
  const nodes = children.flat(Infinity).filter(isPresent);
  nodes.forEach((wanted, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(wanted);
    else if (present.nodeName !== wanted.nodeName) present.replaceWith(wanted);
    else if (!present.isEqualNode(wanted)) mend(present, wanted);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}

function mend(present, wanted) {
  if (present.nodeType === Node.TEXT_NODE) {
    present.data = wanted.data;
    return;
  }
  if (present.open) wanted.open = true; // what the viewer has unfolded
  for (const name of present.getAttributeNames()) if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  for (const { name, value } of wanted.attributes) {
    if (name === "style") present.style.cssText = value; // the content policy forbids the attribute itself
    else present.setAttribute(name, value);
  }
  show(present, [...wanted.childNodes]);
}
