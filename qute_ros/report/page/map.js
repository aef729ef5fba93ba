// The map. A cell is drawn where it lies. Any other hypothesis is a small square under its place,
// or, if it has none, under its drone.

/** Return the [low, high] of x and of y that the map covers. */
function extent() {
  const sourcePlaces = run.epochs.flatMap((epoch) => epoch.sources.map(({ x, y }) => [x, y]));
  const points = [...run.frames.xy.flat(), ...hypotheses.places, ...sourcePlaces].filter(Boolean);
  return [0, 1].map((axis) => {
    const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
    const high = points.reduce((most, point) => Math.max(most, point[axis]), -Infinity);
    if (!run.area) return [low, high];
    // One wild position must not shrink the survey to a dot.
    const [start, reach] = [run.area.corner[axis], Math.max(...run.area.size)];
    const end = start + run.area.size[axis];
    return [clamp(low, start - reach, start), clamp(high, end, end + reach)];
  });
}

const FOOT = 28; // pixels under the map, for its scale and its buttons
const MOST_PINS = 99;
const MOST_LABELS = 300;
const OVER_BASEMAP = 0.62; // the cells' opacity
const CLOSE = 24; // pixels a cell, on going to one

class SwarmMap {
  /** `redraw` is called when more of the base map has come. */
  constructor(canvas, redraw) {
    this.canvas = canvas;
    this.basemap = basemap && new BaseMap(basemap, redraw);
    this.layer = null; // one of `LAYERS`, which takes the place of the cells' states
    this.chooseGround();
    this.cells = byGridKey(cellIds);
    this.ground = groundPaths(this.cells);
    this.channels = [...hypotheses.is_cell.keys()].filter((id) => !hypotheses.is_cell[id]);
    this.channelsOf = drones.map(() => []);
    for (const id of this.channels) this.channelsOf[hypotheses.owners[id]].push(id);
  }

  chooseGround() {
    let bounds = extent();
    this.ring = null;
    // With no two places to tell apart, the drones stand in a ring, which still shows the links.
    if (!bounds.some(([low, high]) => high > low)) {
      const turn = (2 * Math.PI) / drones.length;
      this.ring = drones.map((_, k) => [Math.sin(k * turn), Math.cos(k * turn)]);
      bounds = [[-1, 1], [-1, 1]];
    }
    this.camera ??= new Camera(bounds, run.area ? 200 / run.area.cell : 20);
    this.camera.extent = bounds;
  }

  /** Take in what the run holds now. The ground grows in steps, so that the map seldom moves. */
  refresh() {
    if (this.ring) {
      this.chooseGround();
      this.resize();
    } else {
      const [needed, shown] = [extent(), this.camera.extent];
      const spare = 0.05 * Math.max(...needed.map(([low, high]) => high - low));
      const wider = shown.map(([low, high], axis) => [
        needed[axis][0] < low ? needed[axis][0] - spare : low,
        needed[axis][1] > high ? needed[axis][1] + spare : high,
      ]);
      if (String(wider) !== String(shown)) this.camera.widen(wider, () => this.resize());
    }
    this.tracks = this.ring ? [] : tracks();
    this.hasTracks = this.tracks.some((legs) => legs.length);
  }

  resize() {
    const width = widthOf(this.canvas);
    const margin = this.channels.length || this.basemap ? Math.min(this.basemap ? 40 : 64, width / 8) : 10;
    this.camera.resize(width, this.ring ? 260 : 600, margin);
    this.context = sized(this.canvas, width, this.camera.height + FOOT);
    this.droneSize = Math.min(Math.max(width / 17 / Math.sqrt(drones.length), 2), 8);
  }

  /** Return a hypothesis's centre and size on the screen, or null. Those in one spot sit abreast. */
  box(id) {
    const place = this.ring ? null : hypotheses.places[id];
    const anchor = place ? this.camera.toScreen(place) : this.spots[hypotheses.owners[id]];
    if (!anchor) return null;
    if (hypotheses.is_cell[id]) {
      const abreast = this.cells.get(gridKey(gridPlace(hypotheses.places[id])));
      const side = run.area.cell * this.camera.scale;
      const [w, h] = [Math.max(side / abreast.length, 2), Math.max(side, 2)];
      const x = anchor[0] + ((abreast.indexOf(id) + 0.5) / abreast.length - 0.5) * side;
      return { x, y: anchor[1], w, h };
    }
    const abreast = this.channelsOf[hypotheses.owners[id]];
    const seat = latest(abreast, id);
    const columns = Math.min(abreast.length, Math.ceil(Math.sqrt(3 * abreast.length)));
    const side = this.droneSize * Math.min(3, 9 / columns);
    const x = anchor[0] + ((seat % columns) - (columns - 1) / 2) * side;
    const y = anchor[1] + 1.3 * this.droneSize + (Math.floor(seat / columns) + 0.5) * side;
    return { x, y, w: side, h: side };
  }

  draw(view) {
    const { context, camera } = this;
    const positions = this.ring ?? positionsAt(view.time);
    this.spots = positions.map((position) => position && camera.toScreen(position));
    this.unplaced = this.spots.filter((spot) => !spot).length;
    this.marks = []; // what can be picked above the cells
    this.canvas.classList.toggle("zoomed", camera.zoom > 1);
    context.clearRect(0, 0, camera.width, camera.height + FOOT);
    context.save();
    context.beginPath();
    context.rect(0, 0, camera.width, camera.height);
    context.clip();
    if (!this.ring) this.basemap?.draw(context, camera);
    if (cellIds.length) this.drawCells(view);
    if (view.tracks && !this.layer) this.drawTracks(view);
    for (const id of this.channels) {
      const box = this.drawOne(view, id);
      if (!box) continue;
      this.outline(box, 0.7);
      this.marks.push({ ...box, pick: { hypothesis: id } });
    }
    const chosen = view.hypothesis !== null && this.box(view.hypothesis);
    if (chosen) this.outline({ ...chosen, w: chosen.w + 5, h: chosen.h + 5 }, 2);
    this.labels = []; // where those drawn so far are
    this.drawSources(view);
    if (!this.layer) this.drawPins(view);
    this.drawDrones(view);
    if (view.epoch.wind && !this.ring) this.drawWind(view.epoch.wind);
    context.restore();
    this.drawScale();
  }

  drawCells(view) {
    const { context, camera } = this;
    if (!this.basemap) {
      context.fillStyle = colours.unvisited;
      context.fill(onScreen(this.ground.inside, camera));
    }
    context.globalAlpha = this.basemap && !(this.layer instanceof TrackLayer) ? OVER_BASEMAP : 1;
    if (this.layer) this.layer.draw(context, camera, view.time);
    else this.drawStates(view);
    context.globalAlpha = 1;
    if (!this.basemap && !(this.layer instanceof TrackLayer)) drawGridLines(context, camera);
    if (this.layer) this.outlineFinds(view);
    Object.assign(context, { strokeStyle: colours.edge, lineWidth: 1 });
    context.stroke(onScreen(this.ground.outline, camera));
    if (view.drone === null) return;
    if (this.share?.drone !== view.drone) {
      const own = cellIds.filter((id) => hypotheses.owners[id] === view.drone);
      this.share = { drone: view.drone, ...groundPaths(byGridKey(own)) };
    }
    Object.assign(context, { strokeStyle: colours.ink, lineWidth: 1.5 });
    context.stroke(onScreen(this.share.outline, camera));
  }

  drawStates(view) {
    // What is found goes last, so that on a fine grid nothing covers it.
    const { visited, onsets, first } = view.epoch;
    const ids = Object.keys({ ...visited, ...onsets }).filter((id) => !(id in first.qute));
    for (const id of [...ids, ...Object.keys(first.qute)].map(Number)) {
      if (hypotheses.is_cell[id]) this.drawOne(view, id);
    }
  }

  outlineFinds({ epoch, time, sensor }) {
    const isShown = (id) => hypotheses.is_cell[id] && hypotheses.sensors[id] === sensor;
    const found = Object.keys(epoch.first.qute).filter((id) => isShown(id) && epoch.first.qute[id] <= time);
    Object.assign(this.context, { strokeStyle: colours.ink, lineWidth: 1.2 });
    this.context.stroke(onScreen(groundPaths(byGridKey(found)).outline, this.camera));
  }

  drawWind({ direction, speed }) {
    drawWind(this.context, 34, 34, direction);
    const strength = speed === null ? "" : `${short(speed)} m/s `;
    this.write(`wind ${strength}from ${Math.round(direction)}°`, 57, 38, "left", "ink");
  }

  /** Draw a hypothesis if it is in sight, and return its box. */
  drawOne({ time, epoch, drone }, id) {
    const box = this.box(id);
    const { width, height } = this.camera;
    if (!box || Math.abs(box.x - width / 2) > width / 2 + box.w) return null;
    if (Math.abs(box.y - height / 2) > height / 2 + box.h) return null;
    const found = rejectedAt(epoch, id, columnOf.has(drone) ? drone : null) <= time;
    const state = stateAt(epoch, id, time);
    drawHypothesis(this.context, box, {
      state: state === "found" && !found ? "undecided" : state,
      pending: !found && epoch.first.central[id] <= time,
      real: epoch.onsets?.[id] <= time,
      wrong: found && epoch.onsets && !(id in epoch.onsets),
    });
    return box;
  }

  outline(box, width) {
    this.context.beginPath();
    this.context.rect(box.x - box.w / 2, box.y - box.h / 2, box.w, box.h);
    if (width > 1) pen(this.context, "paper", 2 * width);
    pen(this.context, "ink", width);
  }

  drawTracks({ time, drone: selected }) {
    const { context, camera } = this;
    this.tracks.forEach((legs, drone) => {
      context.beginPath();
      for (const leg of legs.filter((leg) => leg[0][0] <= time)) {
        context.moveTo(...camera.toScreen(leg[0].slice(1)));
        for (const [when, ...place] of leg) {
          context.lineTo(...(when <= time ? camera.toScreen(place) : this.spots[drone] ?? [NaN, NaN]));
          if (when > time) break;
        }
      }
      const alone = drone === selected || drones.length === 1;
      context.globalAlpha = alone ? 0.85 : selected === null ? 0.4 : 0.15;
      pen(context, "track", drone === selected ? 2 : 1);
    });
    context.globalAlpha = 1;
  }

  /** A source is placed from the whole epoch's readings, and shown once its find is. */
  drawSources({ time, epoch }) {
    const names = [];
    for (const { source, find, x, y, radius, confirmed } of epoch.sources) {
      if (epoch.finds[find - 1].time > time) continue;
      const [across, down] = this.camera.toScreen([x, y]);
      drawSource(this.context, across, down, radius * this.camera.scale, confirmed);
      if (this.claim(across + 19, down + 11, 26, 13)) names.push([`S${source}`, across + 8, down + 15]);
    }
    for (const name of names) this.write(...name, "left", "ink");
  }

  /** Take room for a label, unless an earlier and so more important one has it. */
  claim(x, y, w, h) {
    const overlaps = (other) => Math.abs(other.x - x) < (other.w + w) / 2 && Math.abs(other.y - y) < (other.h + h) / 2;
    const isFree = this.labels.length < MOST_LABELS && !this.labels.some(overlaps);
    if (isFree) this.labels.push({ x, y, w, h });
    return isFree;
  }

  drawPins({ time, epoch, drone }) {
    for (const { number, strongest, confirmed } of epoch.finds.slice(0, MOST_PINS)) {
      const known = rejectedAt(epoch, strongest, columnOf.has(drone) ? drone : null) <= time;
      if (!known || !hypotheses.is_cell[strongest]) continue;
      const { x, y, h } = this.box(strongest);
      const way = h > 28 ? 0 : y < 36 ? 1 : -1; // in its cell, or else below or above it
      const foot = y + way * Math.min(h / 2, 5);
      if (!this.claim(x, foot + way * 16, 14, 14)) continue;
      drawPin(this.context, x, foot + way * 16, number, foot, confirmed);
      this.marks.push({ x, y: foot + way * 16, w: 18, h: 18, pick: { hypothesis: strongest } });
    }
  }

  drawDrones({ time, epoch, links, drone, hypothesis }) {
    const { context, spots, droneSize } = this;
    const lines = links.map(([a, b]) => [spots[a], spots[b]]).filter(([a, b]) => a && b);
    drawLinks(context, lines, Math.min(droneSize / 6, 20 / Math.sqrt(lines.length)));
    const spreading = SPREADS && hypothesis in epoch.first.qute;
    spots.forEach((spot, id) => {
      if (!spot) return;
      const [[x, y], lost] = [spot, lossAt(id, time)];
      if (lost) drawLost(context, x, y, Math.max(0.8 * droneSize, 4));
      else if (!spreading) drawDrone(context, x, y, droneSize, false);
      else if (columnOf.has(id)) {
        drawDrone(context, x, y, droneSize, rejectedAt(epoch, hypothesis, id) > time);
      }
      this.marks.push({ x, y, w: 2.6 * droneSize, h: 2.6 * droneSize, pick: { drone: id } });
      const named = lost ? run.losses.length <= 16 : (!run.area || run.isReal || live) && drones.length <= 16;
      const above = y - droneSize - 8 > 12 ? y - droneSize - 8 : y + droneSize + 16;
      if (named) this.write(drones[id], x, above, "center", lost ? "ink" : "quiet");
    });
    if (!spots[drone]) return;
    if (run.range && !this.ring) drawRange(context, ...spots[drone], run.range * this.camera.scale);
    circle(context, ...spots[drone], 2 * droneSize);
    pen(context, "paper", 4);
    pen(context, "ink", 2);
  }

  drawScale() {
    const { scale, height, width } = this.camera;
    const y = height + FOOT - 12;
    if (this.ring) {
      this.write("A diagram: no places are known.", 6, y + 4, "left");
      return;
    }
    const length = roundUp(40 / scale);
    const end = 6 + length * scale;
    trace(this.context, [6, y, end, y], [6, y - 3, 6, y + 3], [end, y - 3, end, y + 3]);
    pen(this.context, "quiet", 1);
    const axes = width < 500 ? "" : " · x is east, y is north";
    this.write(`${short(length)} m${axes}`, end + 8, y + 4, "left");
  }

  write(text, x, y, textAlign, colour = "quiet") {
    const halo = { strokeStyle: colours.paper, lineWidth: 4 };
    Object.assign(this.context, { textAlign, fillStyle: colours[colour], ...halo });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  /** Return the drone, or else the hypothesis, under a point. */
  pickAt(x, y) {
    if (y > this.camera.height) return undefined;
    const hit = (box) => Math.abs(box.x - x) <= box.w / 2 && Math.abs(box.y - y) <= box.h / 2;
    const under = run.area && this.cells.get(gridKey(gridPlace(this.camera.toGround(x, y))));
    const hypothesis = under?.find((id) => hit(this.box(id)));
    return this.marks.findLast(hit)?.pick ?? (hypothesis === undefined ? undefined : { hypothesis });
  }

  /** Bring a hypothesis into sight, at a size that can be seen. */
  approach(id) {
    const { camera } = this;
    const small = hypotheses.is_cell[id] && CLOSE / (run.area.cell * camera.scale);
    if (small > 1.5) {
      camera.zoomBy(small);
      camera.centre = hypotheses.places[id];
      camera.pan(0, 0);
    } else if (this.box(id)) camera.reveal(this.box(id).x, this.box(id).y);
  }

  /** Put a source in the middle, with some ground round its radius. */
  centreOn({ x, y, radius }) {
    const { camera } = this;
    const across = Math.max(6 * radius, 6 * run.area.cell);
    camera.zoomBy(Math.min(camera.width, camera.height) / across / camera.scale);
    camera.centre = [x, y];
    camera.pan(0, 0);
  }

  /** Return the nearest thing of the selected kind in a direction, and bring it into sight. */
  step(view, [dx, dy]) {
    const kind = view.drone === null ? "hypothesis" : "drone";
    const boxes =
      kind === "drone"
        ? this.spots.map((spot) => spot && { x: spot[0], y: spot[1] })
        : hypotheses.names.map((_, id) => this.box(id));
    const { width, height, zoom } = this.camera;
    const from = boxes[view[kind]];
    // With nothing selected, begin at the first, or in the middle of a map that is zoomed.
    const cost = ({ x, y }, id) => {
      if (!from) return zoom > 1 ? Math.hypot(x - width / 2, y - height / 2) : +!hypotheses.is_cell[id];
      const ahead = (x - from.x) * dx + (y - from.y) * dy;
      return ahead > 0.01 ? ahead + 3 * Math.abs((x - from.x) * dy - (y - from.y) * dx) : Infinity;
    };
    let [best, least] = [view[kind], Infinity];
    boxes.forEach((box, id) => {
      if (box && cost(box, id) < least) [best, least] = [id, cost(box, id)];
    });
    if (boxes[best]) this.camera.reveal(boxes[best].x, boxes[best].y);
    return { [kind]: best };
  }
}
