// Which part of the ground the map shows, and the mouse and fingers that move it.

const LEAST_HEIGHT = 220; // pixels, so that there is room to zoom in on a long, thin area

class Camera {
  /** `extent` is the [low, high] of x and of y. `nearest` is the most pixels a metre. */
  constructor(extent, nearest) {
    Object.assign(this, { extent, nearest, zoom: 1 });
    this.centre = extent.map(([low, high]) => (low + high) / 2);
  }

  /** Take the height at which all the ground fits this width. */
  resize(width, tallest, margin) {
    const [across, up] = this.extent.map(([low, high]) => high - low);
    this.fit = Math.min((width - 2 * margin) / across, tallest / up);
    Object.assign(this, { width, margin, height: Math.max(Math.round(up * this.fit + 2 * margin), LEAST_HEIGHT) });
    this.pan(0, 0);
  }

  /** Take in more ground. If the user has zoomed in, what they see stays as it is. */
  widen(extent, resize) {
    const [scale, wasZoomed] = [this.scale, this.zoom > 1];
    this.extent = extent;
    resize();
    if (wasZoomed) this.zoom = Math.max(scale / this.fit, 1);
    this.pan(0, 0);
  }

  /** Say whether a place is in sight, or within so many metres of that. */
  sees([x, y], reach) {
    const { width, height, centre, scale } = this;
    const isAcross = Math.abs(x - centre[0]) < width / 2 / scale + reach;
    return isAcross && Math.abs(y - centre[1]) < height / 2 / scale + reach;
  }

  get scale() {
    return this.fit * this.zoom;
  }

  toScreen([x, y]) {
    const { width, height, centre, scale } = this;
    return [width / 2 + (x - centre[0]) * scale, height / 2 - (y - centre[1]) * scale];
  }

  toGround(x, y) {
    const { width, height, centre, scale } = this;
    return [centre[0] + (x - width / 2) / scale, centre[1] - (y - height / 2) / scale];
  }

  /** Move the ground by so many pixels, but never out of sight. */
  pan(right, down) {
    const wanted = this.toGround(this.width / 2 - right, this.height / 2 - down);
    this.centre = this.extent.map(([low, high], axis) => {
      const sight = ([this.width, this.height][axis] / 2 - this.margin) / this.scale;
      const reach = Math.min(sight, (high - low) / 2);
      return Math.min(Math.max(wanted[axis], low + reach), high - reach);
    });
  }

  /** Zoom about a point of the screen. A factor of 0 shows all. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const spot = this.toGround(x, y);
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), Math.max(this.nearest / this.fit, 8));
    const [nowX, nowY] = this.toScreen(spot);
    this.pan(x - nowX, y - nowY);
  }

  /** Put a point of the screen in the middle, if it is out of sight. */
  reveal(x, y) {
    const hidden = x < 0 || x > this.width || y < 0 || y > this.height;
    if (hidden) this.pan(this.width / 2 - x, this.height / 2 - y);
  }
}

/** Let the wheel, a drag and a pinch move the camera. `tap` gets each click that was no drag. */
function connectCamera(canvas, camera, redraw, tap) {
  const pointers = new Map();
  let travel = 0;
  canvas.addEventListener("wheel", (event) => {
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    if (pixels >= 0 && camera.zoom === 1 && !event.ctrlKey) return; // the page scrolls on
    event.preventDefault();
    camera.zoomBy(Math.exp(-pixels / (event.ctrlKey ? 100 : 300)), event.offsetX, event.offsetY);
    redraw();
  });
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travel = 0;
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
    const from = pointers.get(pointerId);
    if (!from) return;
    const other = [...pointers.values()].find((pointer) => pointer !== from);
    const apart = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    if (other) camera.zoomBy(apart([x, y]) / apart(from), ...other);
    else camera.pan(x - from[0], y - from[1]);
    travel += Math.hypot(x - from[0], y - from[1]);
    pointers.set(pointerId, [x, y]);
    redraw();
  });
  canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("click", (event) => travel < 5 && tap(event));
}
