// The base map under the cells. A saved page holds its tiles, and a live one asks its server.

const TILE_PIXELS = 256;
const MOST_ASKED = 200; // tiles for one view

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class BaseMap {
  /** `redraw` is called when a tile has loaded. */
  constructor({ zooms, tiles }, redraw) {
    this.redraw = redraw;
    this.isSaved = Boolean(tiles);
    this.tiles = new Map();
    for (const [name, address] of Object.entries(tiles ?? {})) {
      const [zoom, x, y] = name.split("/").map(Number);
      this.tiles.set(name, { zoom, x, y, address });
    }
    const saved = [...this.tiles.values()].map((tile) => tile.zoom);
    this.zooms = this.isSaved ? [Math.min(...saved), Math.max(...saved)] : zooms;
  }

  /** Draw the tiles in sight, the coarse ones first, so that they fill any gap in the fine. */
  draw(context, camera) {
    const corners = [0, camera.width].flatMap((x) =>
      [0, camera.height].map((y) => toMercator(toDegrees(camera.toGround(x, y)))),
    );
    const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
    const sight = { west: Math.min(...xs), east: Math.max(...xs), north: Math.min(...ys), south: Math.max(...ys) };
    const exact = Math.log2(camera.width / (sight.east - sight.west) / TILE_PIXELS);
    const zoom = clamp(Math.round(exact), ...this.zooms);
    if (!this.isSaved) this.askFor(sight, zoom);
    const usable = [...this.tiles.values()].filter((tile) => tile.zoom <= zoom);
    for (const tile of usable.sort((a, b) => a.zoom - b.zoom)) this.drawTile(context, camera, sight, tile);
  }

  /** Note the tiles of a zoom that are in sight, and coarser ones if any of those is missing. */
  askFor(sight, zoom) {
    const across = 2 ** zoom;
    const [west, east, north, south] = [sight.west, sight.east, sight.north, sight.south].map(
      (edge) => Math.floor(edge * across),
    );
    if (!((east - west + 1) * (south - north + 1) <= MOST_ASKED)) return;
    let hasGap = false;
    for (let column = west; column <= east; column++) {
      for (let y = Math.max(north, 0); y <= Math.min(south, across - 1); y++) {
        const x = ((column % across) + across) % across;
        const name = `${zoom}/${x}/${y}`;
        if (!this.tiles.has(name)) this.tiles.set(name, { zoom, x, y, address: `tiles/${name}` });
        hasGap ||= this.tiles.get(name).isMissing;
      }
    }
    if (hasGap && zoom > this.zooms[0]) this.askFor(sight, zoom - 1);
  }

  /** Forget which tiles failed, for the server may have been away. */
  retry() {
    for (const [name, tile] of this.tiles) if (tile.isMissing) this.tiles.delete(name);
  }

  drawTile(context, camera, sight, tile) {
    const side = 2 ** -tile.zoom;
    const middle = [(sight.west + sight.east) / 2, (sight.north + sight.south) / 2];
    const worlds = Math.round(middle[0] - (tile.x + 0.5) * side); // not 0 across the antimeridian
    const [west, north] = [tile.x * side + worlds, tile.y * side];
    const isInSight =
      west < sight.east && west + side > sight.west && north < sight.south && north + side > sight.north;
    if (!isInSight) return;
    if (!tile.image) this.load(tile);
    if (!tile.isLoaded) return;

    // The ground is curved, so the tile is laid flat at its point nearest the middle of the view.
    const at = [clamp(middle[0], west, west + side), clamp(middle[1], north, north + side)];
    const onScreen = (x, y) => camera.toScreen(toLocal(fromMercator([x, y])));
    const step = 1e-7;
    const anchor = onScreen(...at);
    const [across, down] = [onScreen(at[0] + step, at[1]), onScreen(at[0], at[1] + step)].map((point) =>
      point.map((value, axis) => ((value - anchor[axis]) / step) * side),
    );
    const overlap = 0.5 / Math.hypot(...across); // half a pixel, so that no seam shows
    context.save();
    context.transform(...across, ...down, ...anchor);
    context.drawImage(tile.image, (west - at[0]) / side, (north - at[1]) / side, 1 + overlap, 1 + overlap);
    context.restore();
  }

  load(tile) {
    tile.image = new Image();
    for (const [event, flag] of [["load", "isLoaded"], ["error", "isMissing"]]) {
      tile.image.addEventListener(event, () => {
        tile[flag] = true;
        this.redraw();
      });
    }
    tile.image.src = tile.address;
  }
}
