// The map's symbols, and its legend. Each state has a shape or a pattern as well as a colour.

const rootStyle = getComputedStyle(document.documentElement);
const colours = Object.fromEntries(
  ["paper", "ink", "quiet", "rule", "wash", "evidence", "rejected", "signal"].map((name) => [
    name,
    rootStyle.getPropertyValue(`--${name}`),
  ]),
);

function pen(context, stroke, width, fill = null) {
  if (fill) {
    context.fillStyle = colours[fill];
    context.fill();
  }
  context.strokeStyle = colours[stroke];
  context.lineWidth = width;
  context.stroke();
}

function trace(context, ...lines) {
  context.beginPath();
  for (const [x1, y1, x2, y2] of lines) {
    context.moveTo(x1, y1);
    context.lineTo(x2, y2);
  }
}

function circle(context, x, y, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

/** Draw a hypothesis centred on x, y: its state as a fill, and the truth as a mark on that. */
function drawHypothesis(context, { x, y, w, h }, { strength, pending, rejected, real, wrong }) {
  const [left, top, gap] = [x - w / 2, y - h / 2, Math.min(w, h) > 6 ? 1 : 0];
  const paint = (colour, opacity = 1) => {
    context.globalAlpha = opacity;
    context.fillStyle = colours[colour];
    context.fillRect(left + gap / 2, top + gap / 2, w - gap, h - gap);
    context.globalAlpha = 1;
  };
  paint(rejected ? "rejected" : "wash");
  if (!rejected && strength) paint("evidence", strength);
  if (!rejected && pending) {
    const stripes = (w > 24 ? [0.25, 0.5, 0.75, 1] : [0.5, 1]).flatMap((share) => [
      [left, top + share * h, left + share * w, top],
      [left + w, top + h - share * h, left + w - share * w, top + h],
    ]);
    trace(context, ...stripes);
    pen(context, "rejected", 1.5);
  }
  const side = Math.min(w, h);
  if (real) {
    circle(context, x, y, Math.min(Math.max(side / 6, 1), 4));
    pen(context, "ink", side > 9 ? 0.8 : 0.3, "signal");
  }
  if (wrong) {
    const r = side / 4;
    trace(context, [x - r, y - r, x + r, y + r], [x - r, y + r, x + r, y - r]);
    pen(context, "paper", Math.max(side / 10, 1));
  }
}

function drawDrone(context, x, y, size, hollow) {
  context.beginPath();
  context.moveTo(x, y - 1.1 * size);
  context.lineTo(x + size, y + 0.7 * size);
  context.lineTo(x - size, y + 0.7 * size);
  context.closePath();
  pen(context, "paper", size / 2);
  pen(context, "ink", size / 6, hollow ? "paper" : "ink");
}

function drawRange(context, x, y, radius) {
  circle(context, x, y, radius);
  context.setLineDash([4, 3]);
  pen(context, "paper", 3);
  pen(context, "ink", 1.2);
  context.setLineDash([]);
}

/** Draw lines with a pale edge, which shows on any cell. */
function drawLinks(context, lines, width) {
  context.beginPath();
  for (const [from, to] of lines) {
    context.moveTo(...from);
    context.lineTo(...to);
  }
  context.globalAlpha = 0.6;
  pen(context, "paper", 2.5 * width);
  context.globalAlpha = 1;
  pen(context, "ink", width);
}

/** Give a canvas a size in CSS pixels, sharp on any screen, and return its context. */
function sized(canvas, width, height) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  canvas.style.height = `${height}px`;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.lineJoin = "round";
  context.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  return context;
}

/** Return the legend's entries, drawn by the code that draws the map. */
function mapLegend({ epoch, drone, hypothesis }) {
  const cell = (state) => (context) => drawHypothesis(context, { x: 9, y: 9, w: 18, h: 18 }, state);
  const flier = (hollow) => (context) => drawDrone(context, 9, 10, 7, hollow);
  const who = columnOf.has(drone) ? drones[drone] : "the swarm";
  const entries = [
    [hypothesis === null ? "drone" : "drone that rejects it", flier(false)],
    hypothesis !== null && ["drone that does not", flier(true)],
    ["link", (context) => drawLinks(context, [[[0, 13], [18, 5]]], 1.3)],
    [`rejected by ${who}`, cell({ rejected: true })],
    ["not yet, though central BH would", cell({ pending: true })],
    ["some evidence", cell({ strength: 1 })],
    drone !== null && run.area && ["its own cells", (context) => context.strokeRect(1, 1, 16, 16)],
    drone !== null && run.range && ["its radio range", (context) => drawRange(context, 9, 9, 8)],
    epoch.onsets && ["real signal", cell({ real: true })],
    epoch.onsets && ["false rejection", cell({ rejected: true, wrong: true })],
  ];
  return entries.filter(Boolean).map(([name, draw]) => {
    const canvas = html("canvas", { "aria-hidden": true });
    draw(sized(canvas, 18, 18));
    return html("li", {}, canvas, name);
  });
}
