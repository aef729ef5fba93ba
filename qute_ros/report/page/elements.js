// Small helpers for building the page. Text is only ever appended, never parsed as HTML.

const byId = (id) => document.getElementById(id);
const widthOf = (node) => Math.max(node.clientWidth, 200); // a hidden page has no width

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function link(text, action) {
  const button = html("button", { type: "button", class: "link" }, text);
  button.addEventListener("click", action);
  return button;
}

const wholeFormat = new Intl.NumberFormat("en");
const shortFormat = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });
const whole = (number) => wholeFormat.format(number);
const short = (number) => shortFormat.format(number);
const count = (number, one, many = `${one}s`) => `${whole(number)} ${number === 1 ? one : many}`;
const seconds = (time) => `${time.toFixed(1)} s`;
const pText = (p) => (p >= 0.001 || p === 0 ? String(Number(p.toPrecision(2))) : p.toExponential(1));
const metres = (place) => place?.map((value) => `${short(value)} m`).join(", ");
const duration = (time) => (time < 120 ? `${Math.floor(time)} s` : `${Math.floor(time / 60)} min`);

/** Return the least of 1, 2, 5, 10, 20 and so on, or their tenths, that is at least `number`. */
function roundUp(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return power * ([1, 2, 5].find((factor) => factor * power >= number) ?? 10);
}
