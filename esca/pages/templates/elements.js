// Users' text reaches a page only as text nodes.
function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  if (classes.length) made.classList.add(...classes);
  made.append(...children.flat().filter((child) => child));
  return made;
}

function button(label, act, classes = ".plain") {
  // The second tap of a double tap would land on the next scooter.
  return Object.assign(el(`button.button${classes}`, label), { onclick: (event) => event.detail > 1 || act() });
}

const link = (label, href, classes = "") => Object.assign(el(`a${classes}`, label), { href });
const byId = (id) => document.getElementById(id);
const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
const HERE = location.pathname.replace(/\/$/, "");

// The status is 0 where there is no signal.
async function call(path, body) {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), 15000);
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    const reply = await fetch(`${HERE}/${path}`, { signal: stop.signal, ...post });
    return { status: reply.status, body: await reply.json() };
  } catch {
    return { status: 0, body: {} };
  } finally {
    clearTimeout(timer);
  }
}
