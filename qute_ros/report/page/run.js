// The run, and what was true of it at a given time. Drones and hypotheses are ids.
// _timeline.py writes the data. These scripts are joined into one module, in _html.py's order.

// On a live page, live.js changes `run` in place, and `live` has the state of the server.
const { run, basemap, live } = JSON.parse(document.getElementById("data").textContent);
if (live) live.answered = performance.now();
const { drones, hypotheses } = run;
const [NOUN, NOUNS] = run.nouns; // what the reader calls a hypothesis
const SPREADS = drones.length > 1 && !run.byRadio; // whether news can be seen to travel
const columnOf = new Map(); // each followed drone's place in `arrivals`
let streams = []; // each drone's readings of each sensor, as parallel lists in order of time

/** Work out what is looked up often. */
function indexRun() {
  columnOf.clear();
  run.followed.forEach((drone, column) => columnOf.set(drone, column));
  const byStream = new Map();
  for (const stretch of Object.values(run.readings).sort((a, b) => a.times[0] - b.times[0])) {
    const name = `${stretch.drone} ${stretch.sensor}`;
    if (!byStream.has(name)) byStream.set(name, []);
    byStream.get(name).push(stretch);
  }
  streams = [...byStream.values()].map((stretches) => {
    const stream = { ...stretches[0] };
    for (const key of ["times", "ids", "values", "backgrounds"]) {
      stream[key] = stretches.flatMap((stretch) => stretch[key]);
    }
    return stream;
  });
}

/** Return the seconds since a live page's monitor heard a drone, or null if it never has. */
function silenceOf(drone) {
  const silence = live.silentFor[drone] ?? null;
  return silence === null ? null : silence + live.idle + (performance.now() - live.answered) / 1000;
}

/** Return the place of the last of the ascending `times` that is not after `time`, or -1. */
function latest(times, time) {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const ascending = (numbers) => numbers.sort((a, b) => a - b);
const epochAt = (time) => run.epochs.findLast((epoch) => epoch.start <= time) ?? run.epochs[0];
const epochEnd = (epoch) => run.epochs[run.epochs.indexOf(epoch) + 1]?.start ?? run.end;
const linksAt = (time) =>
  Object.values(run.links).filter(([, , from, until = Infinity]) => from <= time && time < until);

/** Return each drone's [x, y], or null where it is not known. */
function positionsAt(time) {
  const k = Math.max(latest(run.frames.times, time), 0);
  const before = run.frames.xy[k] ?? drones.map(() => null);
  if (k + 1 >= run.frames.times.length) return before;
  const share = Math.max(time - run.frames.times[k], 0) / (run.frames.times[k + 1] - run.frames.times[k]);
  return before.map((from, drone) => {
    const to = run.frames.xy[k + 1][drone];
    return from && to ? from.map((value, axis) => value + share * (to[axis] - value)) : from;
  });
}

/** Return each drone's track, as legs of [time, x, y]. A leap is a gap in the record, not a leg. */
function tracks() {
  return drones.map((_, drone) => {
    const points = run.frames.times.flatMap((time, k) => {
      const place = run.frames.xy[k][drone];
      return place ? [[time, ...place]] : [];
    });
    const steps = points.map(([, x, y], k) => k && Math.hypot(x - points[k - 1][1], y - points[k - 1][2]));
    const moves = ascending(steps.filter(Boolean));
    const leap = Math.max(5 * moves[Math.floor(0.9 * moves.length)], 2 * (run.area?.cell ?? 0));
    const legs = [];
    points.forEach((point, k) => (k && steps[k] <= leap ? legs.at(-1).push(point) : legs.push([point])));
    return legs.filter((leg) => leg.length > 1);
  });
}

/** Return how a drone was lost, if it was at that time. */
const lossAt = (drone, time) =>
  run.losses.find((loss) => loss.drone === drone && loss.time <= time && time < (loss.until ?? Infinity));

/** Return the swarm's word for a hypothesis at a time. */
function stateAt(epoch, id, time) {
  if (epoch.first.qute[id] <= time) return "found";
  if (epoch.clear[id] <= time) return "clear";
  return epoch.visited[id] <= time ? "undecided" : "unvisited";
}

const findOf = (epoch, id) => epoch.finds.find((find) => find.cells.includes(id));

function pValueAt(epoch, id, time) {
  const curve = epoch.evidence[id];
  return curve?.[1][latest(curve[0], time)] ?? 1;
}

/** Return when a drone, or with null any drone, first rejected a hypothesis. Never is Infinity. */
function rejectedAt(epoch, id, drone = null) {
  const time = drone === null ? epoch.first.qute[id] : epoch.arrivals[id]?.[columnOf.get(drone)];
  return time ?? Infinity;
}

/** Return [hypothesis, time] for all that a drone, or the swarm, ever rejects in an epoch. */
function rejectionsOf(epoch, drone = null) {
  return Object.keys(epoch.first.qute)
    .map((id) => [Number(id), rejectedAt(epoch, id, drone)])
    .filter(([, time]) => time < Infinity)
    .sort((a, b) => a[1] - b[1]);
}

const countBy = (times, time) => times.filter((when) => when <= time).length;

/** Return the [time, count] steps of a procedure's rejections in an epoch. */
function discoveries(epoch, procedure) {
  const times = ascending(Object.values(epoch.first[procedure]));
  return [[epoch.start, 0], ...times.map((time, k) => [time, k + 1])];
}
