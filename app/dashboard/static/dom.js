// Builds DOM elements. Text only ever becomes text nodes, and the content security policy forbids any other way.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function built(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.entries(value).forEach((rule) => element.style.setProperty(...rule));
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

/** h("p.note.small", { title }, ...children). The attributes may be left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  return built(document.createElement(tag), { class: classes.join(" ") || null, ...attributes }, rest);
}

export const svg = (tag, attributes, ...children) =>
  built(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replaces an element's children. The keyboard's focus stays in its place among them. */
export function fill(element, ...children) {
  const focusable = () => [...element.querySelectorAll("a, button, input, select, summary, [tabindex]")];
  const { activeElement } = document;
  const place = focusable().indexOf(activeElement);
  element.replaceChildren(...present(children));
  if (place >= 0) {
    const sameLink = activeElement.href && focusable().find((each) => each.href === activeElement.href);
    (sameLink || focusable()[place])?.focus({ preventScroll: true });
  }
  return element;
}

/** Wraps an async function so that a call which a later one has overtaken never settles. */
export function latestOnly(work) {
  let turn = 0;
  return (...given) => {
    const mine = ++turn;
    return new Promise((resolve, reject) =>
      work(...given).then(
        (result) => mine === turn && resolve(result),
        (error) => mine === turn && reject(error),
      ),
    );
  };
}
