// The panel beside the map: the finds, one drone, or one hypothesis.
// Each function fills `panel` for one epoch, and returns a function that updates it as time moves.

const MOST_ROWS = 300;
// The evidence chart stops at p = 1e-10, or at 1e-20 if a threshold comes near that.
const MOST_DIGITS = run.lowestThreshold > 1e-9 ? 10 : 20;

/** Add a list of facts. One that changes is a function of the view. */
function addFacts(panel, facts) {
  const rows = Object.entries(facts).filter(([, fact]) => fact);
  const values = rows.map(() => html("dd"));
  panel.append(html("dl", {}, rows.flatMap(([name], k) => [html("dt", {}, name), values[k]])));
  rows.forEach(([, fact], k) => fact instanceof Function || values[k].append(fact));
  return (view) =>
    rows.forEach(([, fact], k) => fact instanceof Function && (values[k].textContent = fact(view)));
}

/** Add a table of [time, ...cells]. `mark` sets how a row looks before its time. */
function addTable(panel, titles, rows, mark) {
  const shown = rows.slice(0, MOST_ROWS);
  const lines = shown.map(([, ...cells]) => html("tr", {}, cells.map((c) => html("td", {}, c))));
  const head = html("thead", {}, html("tr", {}, titles.map((title) => html("th", {}, title))));
  const table = html("table", {}, head, html("tbody", {}, lines));
  if (rows.length) panel.append(html("div", { class: "scrolls" }, table));
  if (rows.length > shown.length) {
    panel.append(html("p", { class: "quiet" }, `The first ${MOST_ROWS} of ${whole(rows.length)}.`));
  }
  return ({ time }) => lines.forEach((line, k) => mark(line, shown[k][0] > time));
}

const hide = (line, later) => line.toggleAttribute("hidden", later);
const dim = (line, later) => line.classList.toggle("later", later);

const where = (place) => degrees(place) ?? metres(place);

/** Return when the monitor last heard a drone: while the run goes on, as a time ago. */
function lastHeard(drone) {
  const last = run.lastHeard[drone];
  const silence = live && !live.hasEnded ? silenceOf(drone) : null;
  if (silence !== null) return `${duration(silence)} ago`;
  return last ? `at ${seconds(last.time)}` : "never";
}

function addLastHeard(panel, select) {
  if (!live && !(run.isReal && Object.keys(run.lastHeard).length)) return () => {};
  const isLost = (drone) => Boolean(lossAt(drone, run.end));
  const ids = [...drones.keys()].sort((a, b) => isLost(b) - isLost(a));
  const times = ids.map(() => html("span"));
  const rows = ids.map((drone, k) => [
    0,
    [link(drones[drone], () => select({ drone })), isLost(drone) ? html("b", { class: "lost" }, " lost") : ""],
    where(run.lastHeard[drone]?.place) ?? "not known",
    times[k],
  ]);
  const box = panel.appendChild(html("div", { id: "drones" }, html("h3", {}, "Drones")));
  addTable(box, ["Drone", "Where", "Last heard"], rows, dim);
  return () => ids.forEach((drone, k) => (times[k].textContent = lastHeard(drone)));
}

function showSwarm(panel, { epoch }, { select, visit }) {
  const rows = epoch.finds.map((find) => [
    find.time,
    run.area && !find.confirmed ? [find.number, html("small", {}, "lead")] : find.number,
    [
      link(hypotheses.names[find.strongest], () => visit(find.strongest)),
      epoch.onsets && !find.cells.some((id) => id in epoch.onsets) ? " (false)" : "",
      html("small", {}, where(hypotheses.places[find.strongest]) ?? ""),
    ],
    run.area ? whole(find.cells.length) : "",
    seconds(find.time),
  ]);
  if (!rows.length) panel.append(html("p", {}, live && !live.hasEnded ? "Nothing has been found yet." : "Nothing was found."));
  const titles = run.area ? ["Find", "Strongest cell", "Cells", "At"] : ["Find", "Channel", "", "At"];
  const update = addTable(panel, titles, rows, hide);
  panel.querySelector("table")?.classList.add("finds");
  const updateDrones = addLastHeard(panel, select);
  const hint = `Click a ${NOUN} to see its readings, or a drone to see what it knew.`;
  panel.append(html("p", { class: "quiet hint" }, hint));
  return (view) => [update, updateDrones].forEach((each) => each(view));
}

function showDrone(panel, { epoch, drone }, { select }) {
  const rejections = rejectionsOf(epoch, drone);
  const [own, swarm] = [rejections.map(([, time]) => time), Object.values(epoch.first.qute)];
  const neighbours = ({ links }) => {
    const others = links.flatMap(([a, b]) => (a === drone ? [b] : b === drone ? [a] : []));
    const names = ascending(others).map((other) => drones[other]);
    return names.length > 8 ? count(names.length, "drone") : names.join(", ") || "nobody";
  };
  const known = ({ time }) => {
    const ranks = run.frames.known[latest(run.frames.times, time)]?.[drone] ?? 0;
    return `the p-ranks of ${count(ranks, NOUN, NOUNS)}`;
  };
  const status = ({ time }) => {
    const loss = lossAt(drone, time);
    return loss ? `${loss.cause} at ${seconds(loss.time)}` : "at work";
  };
  const updateFacts = addFacts(panel, {
    Status: run.unheard.includes(drones[drone])
      ? "never heard by the monitor"
      : run.losses.some((loss) => loss.drone === drone) && status,
    "Last heard": live && (() => lastHeard(drone)),
    "Knows of": columnOf.has(drone)
      ? ({ time }) => `${whole(countBy(own, time))} of the ${whole(countBy(swarm, time))} found`
      : !run.byRadio && "not kept for this drone: see the note under the map",
    "Has heard": !run.byRadio && known,
    Share: count(hypotheses.owners.filter((d) => d === drone).length, NOUN, NOUNS),
    Position: ({ time }) =>
      positionsAt(time)[drone]?.map((value) => `${value.toFixed(1)} m`).join(", ") ?? "not known",
    "Linked to": !run.byRadio && neighbours,
  });
  const rows = rejections.map(([id, time]) => [
    time,
    link(hypotheses.names[id], () => select({ hypothesis: id })),
    drones[hypotheses.owners[id]],
    seconds(time),
  ]);
  if (rows.length) panel.append(html("h3", {}, "What it knows to be found"));
  const updateTable = addTable(panel, ["Name", "In the share of", "Since"], rows, hide);
  return (view) => [updateFacts, updateTable].forEach((update) => update(view));
}

/** Return what a hypothesis's readings ruled out by the end of an epoch, with its unit. */
function ruledOut(epoch, id) {
  const sensor = run.clears[hypotheses.sensors[id]];
  const [size, doubt] = epoch.limits[id] ?? [];
  if (!sensor) return null;
  if (size === undefined) return id in epoch.clear ? sensor.clear_means : null;
  const number = size === null ? "nothing" : `a signal of ${`${size} ${sensor.unit}`.trim()} or more`;
  return doubt in run.doubts ? `${number}. Not clear: ${run.doubts[doubt]}` : number;
}

function showHypothesis(panel, { epoch, hypothesis: id }, { select, seek }) {
  const droneLink = (drone) => link(drones[drone], () => select({ drone }));
  const first = rejectedAt(epoch, id);
  const onset = epoch.onsets?.[id];
  const find = findOf(epoch, id);
  const size = find && count(find.cells.length, "cell");
  const sensor = hypotheses.sensors[id];
  const excess = hypotheses.is_cell[id] ? greatestByCell(trackPoints(epoch, sensor), Infinity).get(id) : undefined;
  const toBest = () => select({ hypothesis: find.strongest });
  const best = find?.strongest === id ? "this is its strongest" : link("its strongest", toBest);
  const updateFacts = addFacts(panel, {
    State: ({ time }) =>
      first <= time
        ? `found (rejected) at ${seconds(first)}, by ${drones[epoch.firstDrone[id]]}`
        : stateAt(epoch, id, time),
    Find: find && html("span", {}, find.number, run.area && !find.confirmed ? " (a lead)" : "", find.cells.length > 1 ? [`, of ${size}; `, best] : []),
    "Greatest excess": excess !== undefined && withUnit(excess, sensor),
    "Rules out": ruledOut(epoch, id),
    "p-value": ({ time }) => pText(pValueAt(epoch, id, time)),
    Truth: epoch.onsets && (onset >= 0 ? `a real signal, from ${seconds(onset)}` : "no signal"),
    "Share of": html("span", {}, droneLink(hypotheses.owners[id]), `, sensor ${hypotheses.sensors[id]}`),
    "x, y": metres(hypotheses.places[id]),
    "Lat, long": degrees(hypotheses.places[id]),
  });

  if (id in epoch.visited) {
    const readings = html("div");
    panel.append(html("h3", {}, "Readings"), readings);
    drawReadings(readings, epoch, id);
  }

  const box = html("div");
  panel.append(html("h3", {}, "Evidence: higher is stronger"), box);
  const height = (p) => Math.min(-Math.log10(p), MOST_DIGITS);
  const [times, pValues] = epoch.evidence[id] ?? [[], []];
  const evidence = [[epoch.start, 0], ...times.map((time, k) => [time, height(pValues[k])])];
  // BH's threshold loosens with each rejection. With k so far, it rejects just the p-values
  // that pass threshold k + 1.
  const bar = discoveries(epoch, "central").map(([time, rejections]) => [
    time,
    height(Math.min(rejections + 1, hypotheses.names.length) * run.lowestThreshold),
  ]);
  const moveCursor = drawChart(box, {
    title: "The p-value over time, and the threshold that it must pass",
    lines: [
      { name: "p-value", style: "qute", points: evidence },
      { name: "central BH's threshold", style: "central", points: bar },
    ],
    from: epoch.start,
    to: epochEnd(epoch),
    height: 110,
    label: (digits) =>
      digits < 4 ? short(10 ** -digits) : `${digits < MOST_DIGITS ? "" : "≤"}1e-${digits}`,
    seek,
  });

  const arrivals = run.followed
    .map((drone) => [rejectedAt(epoch, id, drone), drone])
    .sort((a, b) => a[0] - b[0] || 0);
  const rows = arrivals.map(([time, drone]) =>
    time < Infinity
      ? [time, droneLink(drone), seconds(time), `+${seconds(time - first)}`]
      : [time, droneLink(drone), run.isReal ? "not heard" : "never", ""],
  );
  const spreads = first < Infinity && SPREADS;
  if (spreads) panel.append(html("h3", {}, "When the news reached each drone"));
  const titles = ["Drone", "Knew of it at", "After the first"];
  const updateTable = addTable(panel, titles, spreads ? rows : [], dim);
  return (view) => {
    updateFacts(view);
    updateTable(view);
    moveCursor(view.time);
  };
}
