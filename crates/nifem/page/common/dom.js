// Builds elements and brings them up to date. Text only ever becomes a text node, so no name can act as markup.

/** @typedef {Node | string | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[] | Leaf[][]} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Props */

/** @type {WeakMap<Node, Props>} */
const given = new WeakMap();
/** The fields that are being typed in or dragged, and are left alone until that is over. */
const busy = new WeakSet();
addEventListener("input", ({ target }) => target && busy.add(target), true);
for (const end of ["change", "blur"]) addEventListener(end, ({ target }) => target && busy.delete(target), true);

/** @param {Element} element @param {Props} props */
function assign(element, props) {
  const old = given.get(element) ?? {};
  for (const name of Object.keys({ ...old, ...props })) {
    const value = props[name];
    if (name.startsWith("on")) Reflect.set(element, name, value ?? null);
    else if (name === "value") continue;
    else if (name === "checked") Reflect.set(element, name, value);
    else if (value === old[name]) continue;
    else if (name.startsWith("--")) /** @type {HTMLElement} */ (element).style.setProperty(name, String(value ?? ""));
    else if (value == null || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
    else element.setAttribute(name, String(value));
  }
  // A slider's range must be there before its value.
  const isNew = "value" in props && Reflect.get(element, "value") !== String(props.value);
  if (isNew && !busy.has(element)) Reflect.set(element, "value", props.value);
  given.set(element, props);
}

/** @param {Child[]} children */
const nodes = (children) =>
  children.flat(2).flatMap((child) => (child ? [typeof child === "string" ? new Text(child) : child] : []));

/** @template {Element} E @param {E} element @param {Props} props @param {Child[]} children */
function fill(element, props, children) {
  element.append(...nodes(children));
  assign(element, props);
  return element;
}

/** @template {keyof HTMLElementTagNameMap} K @param {K} tag @param {Props} [props] @param {Child[]} children */
export const h = (tag, props = {}, ...children) => fill(document.createElement(tag), props, children);

/** @template {keyof SVGElementTagNameMap} K @param {K} tag @param {Props} [props] @param {Child[]} children */
export const svg = (tag, props = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), props, children);

/**
 * Makes an element's children like these, in place, so that focus, scrolling and a click under way all survive.
 * @param {Element} parent @param {Child[]} children
 */
export function render(parent, ...children) {
  const wanted = nodes(children);
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || given.get(old)?.type !== given.get(node)?.type) old.replaceWith(node);
    else if (old instanceof Element) {
      render(old, [...node.childNodes]);
      assign(old, given.get(node) ?? {});
    } else if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}
