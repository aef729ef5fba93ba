// The map's symbols, and its legend. Each state has a shape or a pattern as well as a colour.

const rootStyle = getComputedStyle(document.documentElement);
const colours = Object.fromEntries(
  "paper ink quiet edge track found clear undecided fold unvisited nothing"
    .split(" ")
    .map((name) => [name, rootStyle.getPropertyValue(`--${name}`)]),
);

const KEY_BOX = { x: 9, y: 9, w: 18, h: 18 }; // a cell in the legend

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
function drawHypothesis(context, { x, y, w, h }, { state, pending, real, wrong }) {
  const [left, top, side] = [x - w / 2, y - h / 2, Math.min(w, h)];
  context.fillStyle = colours[state];
  context.fillRect(left, top, w, h);
  if (state === "undecided" && side >= 17) {
    const fold = Math.min(6 + side / 40, 12);
    trace(context, [left + w - fold, top, left + w, top + fold]);
    context.lineTo(left + w, top);
    context.fillStyle = colours.fold;
    context.fill();
  }
  if (pending) {
    const stripes = (w > 24 ? [0.25, 0.5, 0.75, 1] : [0.5, 1]).flatMap((share) => [
      [left, top + share * h, left + share * w, top],
      [left + w, top + h - share * h, left + w - share * w, top + h],
    ]);
    trace(context, ...stripes);
    pen(context, "found", 1.5);
  }
  if (real) {
    circle(context, x, y, Math.min(Math.max(side / 6, 1), 3.5));
    pen(context, "ink", side > 9 ? 1.2 : 0.4, "paper");
  }
  if (wrong) {
    cross(context, x, y, side / 4);
    pen(context, "paper", Math.max(side / 10, 1));
  }
}

/** Strike out a cell that may not be called clear. */
function drawDoubt(context, { x, y, w, h }) {
  trace(context, [x - w / 2, y + h / 2, x + w / 2, y - h / 2]);
  pen(context, "paper", Math.min(w / 3, 3));
  pen(context, "ink", Math.min(w / 6, 1.2));
}

/** Draw an arrow the way that the wind blows. It comes from `direction`, clockwise from north. */
function drawWind(context, x, y, direction) {
  circle(context, x, y, 17);
  pen(context, "edge", 1, "paper");
  context.save();
  context.translate(x, y);
  context.rotate(direction * DEGREE);
  trace(context, [0, -11, 0, 11], [-5, 4, 0, 11], [5, 4, 0, 11]);
  pen(context, "ink", 2);
  context.restore();
}

function cross(context, x, y, r) {
  trace(context, [x - r, y - r, x + r, y + r], [x - r, y + r, x + r, y - r]);
}

function drawLost(context, x, y, size) {
  cross(context, x, y, size);
  pen(context, "paper", size);
  pen(context, "ink", size / 2);
}

/** Draw a find's number in a disc, on a stem that reaches down, or up, to `foot`. A lead's is hollow. */
function drawPin(context, x, y, number, foot = y, confirmed = true) {
  trace(context, [x, y, x, foot]);
  pen(context, "ink", 1.5);
  circle(context, x, y, number < 100 ? 8.5 : 11);
  const [face, mark] = confirmed ? ["ink", "paper"] : ["paper", "ink"];
  pen(context, mark, 1, face);
  Object.assign(context, { textAlign: "center", fillStyle: colours[mark] });
  context.fillText(number, x, y + 4);
}

/** Draw a source as a crosshair, in the ring that holds it 9 times in 10. A lead's ring is dashed. */
function drawSource(context, x, y, radius, confirmed = true) {
  circle(context, x, y, Math.max(radius, 5));
  pen(context, "paper", 4);
  context.setLineDash(confirmed ? [] : [3, 3]);
  pen(context, "ink", confirmed ? 2 : 1.2);
  context.setLineDash([]);
  trace(context, [x - 4, y, x + 4, y], [x, y - 4, x, y + 4]);
  pen(context, "paper", 3.5);
  pen(context, "ink", 1.5);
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
function mapLegend({ epoch, drone, hypothesis }, hasTracks, layer) {
  const cell = (state) => (context) => drawHypothesis(context, KEY_BOX, state);
  const flier = (hollow) => (context) => drawDrone(context, 9, 10, 7, hollow);
  const pin = (confirmed) => (context) => drawPin(context, 9, 9, 1, 9, confirmed);
  const track = (context) => {
    trace(context, [0, 4, 12, 4], [12, 4, 12, 14], [12, 14, 0, 14]);
    pen(context, "track", 1.5);
  };
  const selected = SPREADS && hypothesis in epoch.first.qute;
  const isLate = ([id, time]) => time < rejectedAt(epoch, id, columnOf.has(drone) ? drone : null);
  const states = [
    [columnOf.has(drone) ? `found, as ${drones[drone]} knows` : "found", cell({ state: "found" })],
    ...["clear", "undecided", "unvisited"].map((state) => [state, cell({ state })]),
    Object.entries(epoch.first.central).some(isLate) && [
      "not found yet, but central BH would",
      cell({ state: "undecided", pending: true }),
    ],
    epoch.onsets && ["real signal", cell({ state: "unvisited", real: true })],
    epoch.onsets && ["falsely found", cell({ state: "found", wrong: true })],
    run.area && epoch.finds.some((find) => find.confirmed) && ["confirmed find", pin(true)],
    run.area && epoch.finds.some((find) => !find.confirmed) && ["lead", pin(false)],
  ];
  const entries = [
    ...(layer ? layer.keys : states),
    epoch.sources.length && ["source, 9 times in 10", (context) => drawSource(context, 9, 9, 7)],
    epoch.sources.some((source) => !source.confirmed) && ["that of a lead", (context) => drawSource(context, 9, 9, 7, false)],
    [selected ? "drone that knows of it" : "drone", flier(false)],
    selected && ["drone that does not", flier(true)],
    run.losses.length && ["lost drone", (context) => drawLost(context, 9, 9, 6)],
    hasTracks && ["track", track],
    Object.keys(run.links).length && ["link", (context) => drawLinks(context, [[[0, 13], [18, 5]]], 1.3)],
    drone !== null && run.area && ["its share", (context) => context.strokeRect(1, 1, 16, 16)],
    drone !== null && run.range && ["its radio range", (context) => drawRange(context, 9, 9, 8)],
  ];
  return entries.filter(Boolean).map(([name, draw]) => {
    const canvas = html("canvas", { "aria-hidden": true });
    draw(sized(canvas, 18, 18));
    return html("li", {}, canvas, name);
  });
}
