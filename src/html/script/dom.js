// Makes elements. A string among their children always becomes text.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...(Node | string)} children
 */
export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...Node} children
 */
export function drawing(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @template {Element} Kind
 * @param {Kind} node
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/**
 * @param {Node | string} content
 * @param {() => void} action
 * @param {Record<string, string>} attributes
 */
export function button(content, action, attributes = {}) {
  const node = element("button", { type: "button", ...attributes }, content);
  node.addEventListener("click", action);
  return node;
}

/**
 * The page keeps the state of its controls itself, so the browser is told not to.
 * @param {(isChecked: boolean) => void} action
 */
export function checkbox(action) {
  const box = element("input", { type: "checkbox", autocomplete: "off" });
  box.addEventListener("change", () => action(box.checked));
  return box;
}

/**
 * @param {string} label
 * @param {string[]} choices
 * @param {(index: number) => void} action
 */
export function menu(label, choices, action) {
  const options = choices.map((choice) => element("option", {}, choice));
  const node = element("select", { autocomplete: "off", "aria-label": label }, ...options);
  node.addEventListener("change", () => action(node.selectedIndex));
  return node;
}

/** @param {string} text */
export function hint(text) {
  return element("p", { class: "hint" }, text);
}

/**
 * @param {string} name Its class.
 * @param {string} heading
 * @param {...Node} content
 */
export function section(name, heading, ...content) {
  return element("section", { class: name }, element("h3", {}, heading), ...content);
}
