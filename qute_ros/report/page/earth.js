// Between the mission's metres and degrees on the WGS 84 ellipsoid, as mission/_geo.py has it.

const EQUATORIAL_RADIUS = 6378137;
const ECCENTRICITY_SQUARED = 6.69437999014e-3;
const DEGREE = Math.PI / 180;

/** Return metres from the Earth's centre, at the origin's altitude. */
function earthCentred(latitude, longitude) {
  const [sine, cosine] = [Math.sin(latitude * DEGREE), Math.cos(latitude * DEGREE)];
  const curvature = EQUATORIAL_RADIUS / Math.sqrt(1 - ECCENTRICITY_SQUARED * sine ** 2);
  const fromAxis = (curvature + run.origin.altitude) * cosine;
  const z = (curvature * (1 - ECCENTRICITY_SQUARED) + run.origin.altitude) * sine;
  return [fromAxis * Math.cos(longitude * DEGREE), fromAxis * Math.sin(longitude * DEGREE), z];
}

/** Return metres east and north of the origin. */
function toLocal([latitude, longitude]) {
  const origin = earthCentred(run.origin.latitude, run.origin.longitude);
  const [x, y, z] = earthCentred(latitude, longitude).map((value, axis) => value - origin[axis]);
  const [up, round] = [run.origin.latitude * DEGREE, run.origin.longitude * DEGREE];
  const outward = x * Math.cos(round) + y * Math.sin(round);
  return [y * Math.cos(round) - x * Math.sin(round), z * Math.cos(up) - outward * Math.sin(up)];
}

/** Return the [latitude, longitude] that `toLocal` takes to a place. Longitude may pass 180. */
function toDegrees([east, north]) {
  let { latitude, longitude } = run.origin;
  for (let step = 0; step < 10; step++) {
    const [x, y] = toLocal([latitude, longitude]);
    longitude += (east - x) / (EQUATORIAL_RADIUS * Math.cos(latitude * DEGREE)) / DEGREE;
    latitude += (north - y) / EQUATORIAL_RADIUS / DEGREE;
  }
  return [latitude, longitude];
}

/** Return a place's latitude and longitude as text, or nothing if they are not known. */
function degrees(place) {
  if (!place || !run.origin || Math.hypot(...place) > 1e6) return undefined;
  const [latitude, longitude] = toDegrees(place);
  const wrapped = longitude - 360 * Math.round(longitude / 360);
  return `${latitude.toFixed(6)}, ${wrapped.toFixed(6)}`;
}

// In Web Mercator the world runs from 0 to 1: x from the west, and y from the north.

function toMercator([latitude, longitude]) {
  return [longitude / 360 + 0.5, 0.5 - Math.asinh(Math.tan(latitude * DEGREE)) / (2 * Math.PI)];
}

function fromMercator([x, y]) {
  return [Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) / DEGREE, (x - 0.5) * 360];
}
