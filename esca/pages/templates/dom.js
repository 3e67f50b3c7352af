// Builds DOM elements. Users' text reaches a page only as text nodes, so it needs no escaping.

/** @typedef {Node | string | false | null | undefined} Child Falsy children are left out. */

/**
 * Creates an element.
 * @param {string} selector A tag name and any classes, such as "p.soft".
 * @param {...(Child | Child[])} children
 * @returns {HTMLElement}
 */
function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const created = document.createElement(tag);
  if (classes.length > 0) {
    created.classList.add(...classes);
  }
  for (const child of children.flat()) {
    if (child) {
      created.append(child);
    }
  }
  return created;
}

/**
 * @param {string} label
 * @param {() => void} onClick
 * @param {"plain" | "primary"} style
 */
function button(label, onClick, style = "plain") {
  const created = element(style === "plain" ? "button.button.plain" : "button.button", label);
  created.onclick = (event) => {
    // The second click of a double click would repeat the action.
    if (event.detail <= 1) {
      onClick();
    }
  };
  return created;
}

/**
 * @param {string} label
 * @param {string} href
 * @param {string} classes Such as ".button.plain".
 */
function link(label, href, classes = "") {
  const created = element(`a${classes}`, label);
  created.setAttribute("href", href);
  return created;
}

/**
 * Creates a large value with a small label under it.
 * @param {string} value
 * @param {string} label
 */
function figure(value, label) {
  return element("p", element("b", value), element("span.soft", label));
}

/**
 * Returns an element that the page's template must contain.
 * @param {string} id
 */
function byId(id) {
  const found = document.getElementById(id);
  if (!found) {
    throw new Error(`The page has no element #${id}.`);
  }
  return found;
}
