// Views describe elements with `h`, and `render` changes only what differs, so focus and typing survive a redraw.
// A string always becomes a text node: there is no way to write markup.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked"]);
const described = new WeakMap();

export function h(tag, attributes, ...children) {
  return { tag, attributes: attributes ?? {}, children: normalise(children) };
}

// What is left out keeps its place, so that a notice coming or going does not rebuild the elements after it.
function normalise(children) {
  return children.flat(Infinity).map((child) => {
    if (child === null || child === undefined || child === false) return "";
    return child.tag ? child : String(child);
  });
}

export function render(parent, ...children) {
  patchChildren(parent, normalise(children));
}

function patchChildren(parent, children) {
  children.forEach((child, at) => {
    let node = parent.childNodes[at];
    if (!fits(node, child)) {
      const made = create(parent, child);
      node ? node.replaceWith(made) : parent.append(made);
      node = made;
    }
    if (child.tag) patch(node, child);
    else if (node.data !== child) node.data = child;
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function fits(node, child) {
  if (!node || !child.tag) return node?.nodeType === Node.TEXT_NODE;
  return node.localName === child.tag && described.get(node)?.key === child.attributes.key;
}

function create(parent, child) {
  if (!child.tag) return document.createTextNode(child);
  const drawn = child.tag === "svg" || parent.namespaceURI === SVG;
  return drawn ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function patch(element, { attributes, children }) {
  if (described.get(element) === attributes) return; // a view that was kept has not changed
  const before = described.get(element) ?? {};
  described.set(element, attributes);
  patchChildren(element, children);
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name];
    if (PROPERTIES.has(name)) setProperty(element, name, value);
    else if (name === "style") setStyle(element, before.style, value);
    else if (name.startsWith("on")) element[name] = value ?? null;
    else if (name !== "key" && value !== before[name]) setAttribute(element, name, value);
  }
}

function setProperty(element, name, value) {
  const wanted = name === "value" ? String(value ?? "") : Boolean(value);
  const beingEdited = name === "value" && element === document.activeElement;
  if (element.localName === "option") element.setAttribute(name, wanted);
  else if (element[name] !== wanted && !beingEdited) element[name] = wanted;
}

function setStyle(element, before = {}, after = {}) {
  for (const name of Object.keys({ ...before, ...after })) {
    if (before[name] !== after[name]) element.style.setProperty(name, after[name] ?? "");
  }
}

function setAttribute(element, name, value) {
  const spelled = name.startsWith("aria-");
  if (value === null || value === undefined || (value === false && !spelled)) element.removeAttribute(name);
  else element.setAttribute(name, value === true && !spelled ? "" : value);
}
