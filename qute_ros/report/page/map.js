// The map. A cell is drawn where it lies. Any other hypothesis is a small square under its place,
// or, if it has none, under its drone.

/** Return the [low, high] of x and of y that the map covers. */
function extent() {
  const points = [...frames.xy.flat(), ...hypotheses.places].filter(Boolean);
  return [0, 1].map((axis) => {
    const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
    const high = points.reduce((most, point) => Math.max(most, point[axis]), -Infinity);
    if (!run.area) return [low, high];
    // One wild position must not shrink the survey to a dot.
    const [start, reach] = [run.area.corner[axis], Math.max(...run.area.size)];
    const end = start + run.area.size[axis];
    const clamp = (value) => Math.min(Math.max(value, start - reach), end + reach);
    return [clamp(Math.min(low, start)), clamp(Math.max(high, end))];
  });
}

class SwarmMap {
  constructor(canvas) {
    this.canvas = canvas;
    this.extent = extent();
    // With no two places to tell apart, the drones stand in a ring, which still shows the links.
    if (!this.extent.some(([low, high]) => high > low)) {
      const turn = (2 * Math.PI) / drones.length;
      this.ring = drones.map((_, k) => [Math.sin(k * turn), Math.cos(k * turn)]);
      this.extent = [[-1, 1], [-1, 1]];
    }
    // Cells go first, so that they cover nothing else.
    const { is_cell: isCell } = hypotheses;
    this.order = [...isCell.keys()].sort((a, b) => isCell[b] - isCell[a]);
    // Hypotheses in one spot sit side by side.
    const spots = new Map();
    this.seats = hypotheses.places.map((place, id) => {
      const key = isCell[id] ? `${place}` : hypotheses.owners[id];
      if (!spots.has(key)) spots.set(key, { size: 0 });
      return { spot: spots.get(key), seat: spots.get(key).size++ };
    });
  }

  resize() {
    const [[west, east], [south, north]] = this.extent;
    const width = widthOf(this.canvas);
    const margin = hypotheses.is_cell.every(Boolean) ? 6 : Math.min(64, width / 8);
    const tallest = this.ring ? 260 : 640;
    this.scale = Math.min((width - 2 * margin) / (east - west), tallest / (north - south));
    const height = Math.round((north - south) * this.scale + 2 * margin);
    this.toScreen = ([x, y]) => [
      width / 2 + (x - (west + east) / 2) * this.scale,
      height / 2 - (y - (south + north) / 2) * this.scale,
    ];
    [this.width, this.height] = [width, height + 22];
    this.context = sized(this.canvas, this.width, this.height);
    this.droneSize = Math.min(Math.max(width / 17 / Math.sqrt(drones.length), 2), 8);
  }

  /** Return a hypothesis's centre and size on the screen, or null. */
  box(id, spots) {
    const { spot, seat } = this.seats[id];
    const place = this.ring ? null : hypotheses.places[id];
    const anchor = place ? this.toScreen(place) : spots[hypotheses.owners[id]];
    if (!anchor) return null;
    if (hypotheses.is_cell[id]) {
      const h = run.area.cell * this.scale;
      const w = h / spot.size;
      return { x: anchor[0] + (seat + 0.5) * w - h / 2, y: anchor[1], w, h };
    }
    const columns = Math.min(spot.size, Math.ceil(Math.sqrt(3 * spot.size)));
    const side = this.droneSize * Math.min(3, 9 / columns);
    const x = anchor[0] + ((seat % columns) - (columns - 1) / 2) * side;
    const y = anchor[1] + 1.3 * this.droneSize + (Math.floor(seat / columns) + 0.5) * side;
    return { x, y, w: side, h: side };
  }

  draw({ time, epoch, links, drone, hypothesis }) {
    const { context } = this;
    const positions = this.ring ?? positionsAt(time);
    const spots = positions.map((position) => position && this.toScreen(position));
    const viewer = columnOf.has(drone) ? drone : null;
    this.unplaced = spots.filter((spot) => !spot).length;
    this.marks = []; // all that can be picked
    context.clearRect(0, 0, this.width, this.height);

    const outlined = [];
    this.order.forEach((id) => {
      const owner = hypotheses.owners[id];
      const box = this.box(id, spots);
      if (!box) return;
      const rejected = rejectedAt(epoch, id, viewer) <= time;
      const p = viewer === null || viewer === owner ? pValueAt(epoch, id, time) : 1;
      drawHypothesis(context, box, {
        rejected,
        strength: Math.min(Math.log(p) / Math.log(run.lowestThreshold), 1),
        pending: epoch.first.central[id] <= time,
        real: epoch.onsets?.[id] <= time,
        wrong: rejected && epoch.onsets && !(id in epoch.onsets),
      });
      if (owner === drone || !hypotheses.is_cell[id]) outlined.push([box, 0.7]);
      if (id === hypothesis) outlined.push([box, 3]);
      this.marks.push({ ...box, pick: { hypothesis: id } });
    });
    for (const [{ x, y, w, h }, width] of outlined) {
      context.beginPath();
      context.rect(x - w / 2, y - h / 2, w, h);
      if (width > 1) pen(context, "paper", 2 * width);
      pen(context, "ink", width);
    }

    const lines = links.map(([a, b]) => [spots[a], spots[b]]).filter(([a, b]) => a && b);
    drawLinks(context, lines, Math.min(this.droneSize / 6, 20 / Math.sqrt(lines.length)));
    spots.forEach((spot, id) => {
      if (!spot) return;
      const unaware = hypothesis !== null && rejectedAt(epoch, hypothesis, id) > time;
      if (hypothesis === null || columnOf.has(id)) {
        drawDrone(context, ...spot, this.droneSize, unaware);
      }
      const [x, y] = spot;
      const side = 2.6 * this.droneSize;
      this.marks.push({ x, y, w: side, h: side, pick: { drone: id } });
      if (!run.area && drones.length <= 16) this.write(drones[id], x, y - this.droneSize - 8);
    });
    if (spots[drone]) this.drawSelected(...spots[drone]);
    this.drawScale();
  }

  drawSelected(x, y) {
    const { context } = this;
    if (run.range && !this.ring) drawRange(context, x, y, run.range * this.scale);
    circle(context, x, y, 2 * this.droneSize);
    pen(context, "paper", 4);
    pen(context, "ink", 2);
  }

  drawScale() {
    const y = this.height - 8;
    if (this.ring) {
      this.write("A diagram: no distinct positions are known.", 6, y + 4, "left");
      return;
    }
    const metres = roundUp(50 / this.scale);
    const end = 6 + metres * this.scale;
    trace(this.context, [6, y, end, y], [6, y - 3, 6, y + 3], [end, y - 3, end, y + 3]);
    pen(this.context, "quiet", 1);
    this.write(`${short(metres)} m · x is right, y is up`, end + 8, y + 4, "left");
  }

  write(text, x, y, textAlign = "center") {
    const halo = { strokeStyle: colours.paper, lineWidth: 4 };
    Object.assign(this.context, { textAlign, fillStyle: colours.quiet, ...halo });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  /** Return the drone, or else the hypothesis, under a point. */
  pickAt(x, y) {
    const hit = (mark) => Math.abs(mark.x - x) <= mark.w / 2 && Math.abs(mark.y - y) <= mark.h / 2;
    return this.marks.findLast(hit)?.pick;
  }

  /** Return the nearest mark of the selected kind in a direction, or a first one. */
  pickToward(view, [dx, dy]) {
    const kind = view.drone === null ? "hypothesis" : "drone";
    const marks = this.marks.filter((mark) => kind in mark.pick);
    const from = marks.find((mark) => mark.pick[kind] === view[kind]);
    if (!from) return marks[0]?.pick;
    let [best, least] = [from, Infinity];
    for (const mark of marks) {
      const [x, y] = [mark.x - from.x, mark.y - from.y];
      const [ahead, aside] = [x * dx + y * dy, Math.abs(x * dy - y * dx)];
      if (ahead > 0.01 && ahead + 3 * aside < least) [best, least] = [mark, ahead + 3 * aside];
    }
    return best.pick;
  }
}
