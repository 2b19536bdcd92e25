// The only way the page makes elements. Strings become text nodes, so an id or a name is never read as markup.

/** `h("a.row.late", { href, "--tint": "red" }, ...children)`; children that are false or empty are left out. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("--")) element.style.setProperty(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

/** Make `parent` hold `children`, changing as little as possible, so that focus and a click under way survive. */
export function show(parent, children) {
  children.forEach((wanted, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(wanted);
    else if (present.nodeName !== wanted.nodeName) present.replaceWith(wanted);
    else if (!present.isEqualNode(wanted)) mend(present, wanted);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function mend(present, wanted) {
  if (present.nodeType === Node.TEXT_NODE) {
    present.data = wanted.data;
    return;
  }
  for (const name of present.getAttributeNames()) if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  for (const { name, value } of wanted.attributes) {
    if (name === "style") present.style.cssText = value; // the content policy forbids the attribute itself
    else present.setAttribute(name, value);
  }
  show(present, [...wanted.childNodes]);
}
