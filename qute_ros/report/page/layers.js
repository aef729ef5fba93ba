// The map's layers of numbers: the readings less their background, and what each cell rules out.
// Neither colour scale sets red against green.

const DIVERGING = ["#08306b", "#2a74b5", "#8fc0dd", "#e6e6e1", "#f7b267", "#d1491f", "#6b0018"];
const SEQUENTIAL = ["#e3ecf8", "#a9bfe3", "#8484c6", "#7a3f9d", "#3f0a52"]; // no green, which means clear
const SHADES = 41; // an odd number, so that one is for no excess
const QUIET_REACH = 12; // standard deviations: the least that the darkest colour stands for
const MAD_TO_SIGMA = 1.4826;

/** Return `SHADES` colours that run through these. */
function shadesOf(stops) {
  const channels = stops.map((hex) => [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16)));
  return Array.from({ length: SHADES }, (_, shade) => {
    const place = (shade / (SHADES - 1)) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    const mix = (low, k) => Math.round(low + (place - below) * (channels[below + 1][k] - low));
    return `rgb(${channels[below].map(mix)})`;
  });
}

/** A colour scale. `share` takes a value to its place from 0 to 1, and `ticks` are worth a label. */
class Scale {
  constructor(title, stops, share, ticks) {
    Object.assign(this, { title, share, ticks, colours: shadesOf(stops) });
  }

  shade(value) {
    return Math.round(clamp(this.share(value), 0, 1) * (SHADES - 1));
  }

  colour(value) {
    return this.colours[this.shade(value)];
  }

  legend(fullWidth) {
    const [width, edge] = [Math.min(fullWidth, 420), 22];
    const x = (share) => edge + share * (width - 2 * edge);
    const bar = svg("svg", { width, height: 32, role: "img", "aria-label": this.title });
    this.colours.forEach((fill, k) => {
      bar.append(svg("rect", { x: x(k / SHADES), width: x(1 / SHADES) - edge + 0.5, height: 12, fill }));
    });
    const taken = [];
    for (const value of this.ticks) {
      const at = x(this.share(value));
      if (taken.some((other) => Math.abs(other - at) < 46)) continue;
      taken.push(at);
      bar.append(
        svg("path", { class: "cursor", d: `M${at},9V16` }),
        svg("text", { x: at, y: 29, "text-anchor": "middle" }, level(value)),
      );
    }
    return [html("span", {}, this.title), bar];
  }
}

/** Return the round numbers from `high` down to `low`, the roundest of each decade first. */
function roundValues(low, high) {
  const values = [];
  for (let power = Math.floor(Math.log10(high)); 10 ** (power + 1) > low; power--) {
    values.push(...[5, 2, 1, 3, 7].map((factor) => Number(`${factor}e${power}`)));
  }
  return values.filter((value) => low <= value && value <= high);
}

const unitOf = (sensor) => run.units[sensor] || run.clears[sensor]?.unit || "the sensor's unit";

/** Return a scale that is even within the noise and logarithmic beyond, so that all signals show. */
function excessScale(sensor, values) {
  const sizes = Float64Array.from(values, Math.abs).sort();
  const noise = MAD_TO_SIGMA * sizes[sizes.length >> 1] || sizes.at(-1) / 100 || 1;
  const [knee, top] = [4 * noise, Math.max(sizes.at(-1) ?? 0, QUIET_REACH * noise)];
  const share = (value) => 0.5 + Math.asinh(value / knee) / Math.asinh(top / knee) / 2;
  const ticks = [0, ...roundValues(noise, top).flatMap((value) => [value, -value])];
  return new Scale(`${sensor}, less its background (${unitOf(sensor)})`, DIVERGING, share, ticks);
}

function limitScale(sensor, sizes) {
  const sorted = Float64Array.from(sizes).sort();
  const low = (sorted[0] ?? 1) / 1.2;
  const high = Math.max((sorted.at(-1) ?? 1) * 1.2, 3 * low);
  const share = (size) => Math.log(size / low) / Math.log(high / low);
  const title = `The least signal of ${sensor} that each cell rules out (${unitOf(sensor)})`;
  return new Scale(title, SEQUENTIAL, share, roundValues(low, high));
}

/** Return a sensor's track points, each with the stretch of track that it stands for. */
function trackPoints(epoch, sensor) {
  const points = [];
  const legs = Object.entries(epoch.excess[sensor] ?? {}).map(([name, leg]) => [...name.split(".").map(Number), leg]);
  legs.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  for (const [drone, , leg] of legs) {
    leg.times.forEach((time, k) => {
      const [place, last] = [[leg.x[k], leg.y[k]], points.at(-1)];
      const point = { drone, time, place, from: place, to: place, cell: leg.cells[k], excess: leg.excess[k] };
      const step = last?.drone === drone ? Math.hypot(place[0] - last.place[0], place[1] - last.place[1]) : Infinity;
      if (step <= 2 * run.area.cell) last.to = point.from = place.map((value, axis) => (value + last.place[axis]) / 2);
      points.push(point);
    });
  }
  return points;
}

/** Return, for each cell, the excess furthest from 0 that was read by a time. */
function greatestByCell(points, time) {
  const greatest = new Map();
  for (const point of points) {
    const isGreater = Math.abs(point.excess) >= Math.abs(greatest.get(point.cell) ?? 0);
    if (point.cell >= 0 && point.time <= time && isGreater) greatest.set(point.cell, point.excess);
  }
  return greatest;
}

/** Fill one cell, whole, though several sensors share it. Return its box. */
function fillCell(context, camera, id, colour) {
  const [x, y] = camera.toScreen(hypotheses.places[id]);
  const side = Math.max(run.area.cell * camera.scale, 2);
  context.fillStyle = colour;
  context.fillRect(x - side / 2, y - side / 2, side, side);
  return { x, y, w: side, h: side };
}

const FOUND_OUTLINE = ["found", (context) => context.strokeRect(1.5, 1.5, 15, 15)];

// Each layer has a `scale`, the `keys` that it adds to the legend, and `draw`.

class TrackLayer {
  keys = [FOUND_OUTLINE];

  constructor(epoch, sensor) {
    const points = trackPoints(epoch, sensor);
    this.scale = excessScale(sensor, points.map((point) => point.excess));
    const byShade = this.scale.colours.map((colour, shade) => {
      return { colour, strength: Math.abs(2 * shade / (SHADES - 1) - 1), points: [] };
    });
    for (const point of points) byShade[this.scale.shade(point.excess)].points.push(point);
    this.groups = byShade.sort((a, b) => a.strength - b.strength); // so the strongest lie on top
    this.points = points;
  }

  draw(context, camera, time) {
    const width = clamp(0.4 * run.area.cell * camera.scale, 3, 9);
    const stroke = (points, strokeStyle, lineWidth) => {
      context.beginPath();
      let end = null;
      for (const point of points) {
        if (point.time > time || !camera.sees(point.place, run.area.cell)) continue;
        if (point.from !== end) context.moveTo(...camera.toScreen(point.from));
        context.lineTo(...camera.toScreen(point.place));
        context.lineTo(...camera.toScreen(point.to));
        end = point.to;
        if (point.from === point.to) context.rect(...camera.toScreen(point.place), 0.1, 0.1);
      }
      Object.assign(context, { strokeStyle, lineWidth });
      context.stroke();
    };
    context.lineCap = "round";
    stroke(this.points, colours.edge, width + 1.5);
    for (const { colour, strength, points } of this.groups) {
      stroke(points, colour, Math.max(width, 8 * strength));
    }
    context.lineCap = "butt";
  }
}

class CellLayer {
  keys = [FOUND_OUTLINE];

  constructor(epoch, sensor) {
    this.points = trackPoints(epoch, sensor);
    this.scale = excessScale(sensor, this.points.map((point) => point.excess));
    this.scale.title += ": the furthest from 0 in each cell";
  }

  draw(context, camera, time) {
    const cells = [...greatestByCell(this.points, time)].sort((a, b) => Math.abs(a[1]) - Math.abs(b[1]));
    for (const [id, excess] of cells) fillCell(context, camera, id, this.scale.colour(excess));
  }
}

class LimitLayer {
  keys = [
    ["found", (context) => drawHypothesis(context, KEY_BOX, { state: "found" })],
    ["rules out nothing", (context) => drawHypothesis(context, KEY_BOX, { state: "nothing" })],
    ["not clear, whatever its number", (context) => drawDoubt(context, KEY_BOX)],
  ];

  constructor(epoch, sensor) {
    this.epoch = epoch;
    this.ids = Object.keys(epoch.visited).map(Number).filter((id) => hypotheses.is_cell[id] && hypotheses.sensors[id] === sensor);
    const unfound = this.ids.filter((id) => !(id in epoch.first.qute));
    this.scale = limitScale(sensor, unfound.map((id) => epoch.limits[id]?.[0]).filter((size) => size > 0));
  }

  draw(context, camera, time) {
    for (const id of this.ids) {
      const state = stateAt(this.epoch, id, time);
      if (state === "unvisited") continue;
      const [size, doubt] = this.epoch.limits[id] ?? [];
      let colour = size > 0 ? this.scale.colour(size) : colours.nothing;
      if (state === "found") colour = colours.found;
      const box = fillCell(context, camera, id, colour);
      if (doubt) drawDoubt(context, box);
    }
  }
}

const LAYERS = { track: TrackLayer, cell: CellLayer, limit: LimitLayer };

/** Return the sensors for which each of those layers has something to show. */
function sensorsByLayer() {
  const [read, limited] = [new Set(), new Set()];
  for (const epoch of run.area ? run.epochs : []) {
    for (const sensor in epoch.excess) read.add(sensor);
    for (const id in epoch.limits) if (hypotheses.is_cell[id]) limited.add(hypotheses.sensors[id]);
  }
  return { track: [...read], cell: [...read], limit: [...limited] };
}
