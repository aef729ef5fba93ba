// The controls. All that the page shows follows from `view`: a time, and a selection.

const PLAY_SECONDS = 20; // about how long a whole run takes to play
const MOST_SUGGESTED = 2000;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1.6, "=": 1.6, "-": 1 / 1.6, 0: 0 };
const PAN = 80; // pixels a key
const MOST_TRACKS = 30; // shown at first
const PROCEDURES = { qute: "swarm (QuTE)", central: "central BH", bonferroni: "Bonferroni" };

const view = { time: run.end, drone: null, hypothesis: null, epoch: null, links: [] };
view.tracks = drones.length <= MOST_TRACKS;
view.layer = run.logStart !== null && sensorsByLayer().track.length ? "track" : "states";
view.sensor = null; // that the layer is about
const map = new SwarmMap(byId("map"), redrawSoon);
let isRedrawDue = false;
let cursors = [];
let updateDetails;
let playing = null; // the pending animation frame

function redrawSoon() {
  if (isRedrawDue) return;
  isRedrawDue = true;
  requestAnimationFrame(() => {
    isRedrawDue = false;
    map.draw(view);
  });
}

function seek(time) {
  view.time = Math.min(Math.max(time, 0), run.end);
  view.links = linksAt(view.time);
  if (view.epoch !== epochAt(view.time)) {
    view.epoch = epochAt(view.time);
    buildLayer();
    buildDetails();
  }
  map.draw(view);
  updateDetails(view);
  cursors.forEach((move) => move(view.time));
  byId("time").value = view.time;
  byId("time").setAttribute("aria-valuetext", seconds(view.time));
  byId("clock").textContent = seconds(view.time);
  byId("status").textContent = statusLine(view);
  byId("now").hidden = view.time >= run.end;
}

function statusLine({ time, epoch, links }) {
  const counts = { found: 0, clear: 0, undecided: 0, unvisited: 0 };
  for (const id in epoch.visited) counts[stateAt(epoch, id, time)]++;
  counts.unvisited = hypotheses.names.length - counts.found - counts.clear - counts.undecided;
  const lost = drones.filter((_, drone) => lossAt(drone, time));
  const inLog = Number((run.logStart + time / run.timeScale).toFixed(1));
  const isDate = inLog > 1e9 && inLog < 4e9; // seconds since 1970
  const logged = isDate ? new Date(inLog * 1000).toISOString().slice(0, 19).replace("T", " ") : inLog;
  const parts = [
    (run.epochs.length > 1 || epoch.number > 0) && `Epoch ${epoch.number}`,
    Object.entries(counts).map(([state, number]) => `${whole(number)} ${state}`).join(", "),
    SPREADS && count(links.length, "link"),
    lost.length && `${lost.length > 2 ? count(lost.length, "drone") : lost.join(" and ")} lost`,
    map.unplaced && `${count(map.unplaced, "drone")} with no position`,
    run.logStart !== null && Math.abs(inLog - time) > 0.1 && `${logged} in the log`,
  ];
  return parts.filter(Boolean).join(" · ");
}

function select({ drone = null, hypothesis = null } = {}) {
  const losesFocus = byId("details").contains(document.activeElement);
  Object.assign(view, { drone, hypothesis });
  byId("find-drone").value = drone ?? "";
  byId("find-hypothesis").value = hypotheses.names[hypothesis] ?? "";
  if (losesFocus || document.activeElement === byId("clear")) byId("title").focus();
  buildDetails();
  seek(view.time);
}

/** Select a hypothesis, and go near enough to see it. */
function visit(hypothesis) {
  map.approach(hypothesis);
  select({ hypothesis });
}

/** Offer the layers that have something to show, and make the chosen one. */
function buildLayer() {
  const sensors = sensorsByLayer();
  const layer = sensors[view.layer]?.length ? view.layer : "states";
  for (const button of byId("layers").querySelectorAll("input")) {
    button.parentNode.hidden = sensors[button.value]?.length === 0;
    button.checked = button.value === layer;
  }
  byId("layers").hidden = !Object.values(sensors).some((list) => list.length);
  const choices = sensors[layer] ?? [];
  if (choices.length && !choices.includes(view.sensor)) view.sensor = choices[0];
  const menu = byId("sensor");
  if (String(choices) !== String([...menu.options].map((option) => option.value))) {
    menu.replaceChildren(...choices.map((name) => new Option(name, name)));
  }
  Object.assign(menu, { value: view.sensor, hidden: choices.length < 2 });
  map.layer = layer === "states" ? null : new LAYERS[layer](view.epoch, view.sensor);
  byId("scale").replaceChildren(...(map.layer?.scale.legend(widthOf(map.canvas)) ?? []));
  byId("tracks").parentNode.hidden = !map.hasTracks || Boolean(map.layer);
}

function buildDetails() {
  const { drone, hypothesis } = view;
  const show = drone !== null ? showDrone : hypothesis !== null ? showHypothesis : showSwarm;
  byId("title").textContent = drones[drone] ?? hypotheses.names[hypothesis] ?? "Finds";
  byId("clear").hidden = show === showSwarm;
  byId("legend").replaceChildren(...mapLegend(view, map.hasTracks && view.tracks && !map.layer, map.layer));
  byId("details").replaceChildren();
  updateDetails = show(byId("details"), view, { select, seek, visit });
}

function play(on = playing === null) {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (view.time >= run.end) seek(0);
  let before;
  playing = requestAnimationFrame(function advance(now) {
    seek(view.time + ((now - (before ?? now)) / 1000) * byId("speed").value);
    before = now;
    if (view.time < run.end) playing = requestAnimationFrame(advance);
    else play(false);
  });
}

function drawCharts() {
  const lines = Object.entries(PROCEDURES).map(([style, name]) => {
    return { name, style, points: run.epochs.flatMap((epoch) => discoveries(epoch, style)) };
  });
  const shared = { height: 220, seek };
  if (drones.length === 1) { // it has no one to be compared with, or to send to
    const own = [{ ...lines[0], name: null }];
    return [drawChart(byId("discoveries"), { title: "What has been found", lines: own, ...shared })];
  }
  const sent = [{ style: "qute", points: run.frames.times.map((time, k) => [time, run.frames.bytes[k]]) }];
  const label = (bytes) => {
    const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
    return `${short(bytes / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
  };
  return [
    drawChart(byId("discoveries"), { title: "What each procedure has found", lines, ...shared }),
    drawChart(byId("bytes"), { title: "Bytes sent by all drones", lines: sent, label, ...shared }),
  ];
}

const cards = () => [...document.querySelectorAll(".card")];

/** Draw everything from the run as it is now. The panel keeps its scroll and the keyboard's place. */
function refresh() {
  const inPanel = (selector) => [...byId("details").querySelectorAll(selector)];
  const scrolls = inPanel(".scrolls").map((box) => box.scrollTop);
  const focused = inPanel("button").indexOf(document.activeElement);

  indexRun();
  map.refresh();
  cursors = drawCharts();
  const last = run.epochs.at(-1);
  cards().forEach((card, k) => drawReadings(card.querySelector(".readings"), last, last.finds[k].strongest));
  byId("time").max = run.end;
  byId("notes").textContent = run.notes.length
    ? `Thinned to stay quick. ${run.notes.join(" ")} run.jsonl has it all.`
    : "";
  view.epoch = null;
  seek(view.time);

  inPanel(".scrolls").forEach((box, k) => (box.scrollTop = scrolls[k] ?? 0));
  inPanel("button")[focused]?.focus({ preventScroll: true });
}

function connectPlayer() {
  const speed = Math.max(roundUp(run.end / PLAY_SECONDS || 1), live ? 10 : 1);
  for (const value of new Set(ascending([1, roundUp(speed / 5), speed, roundUp(speed * 4)]))) {
    byId("speed").append(new Option(`${short(value)}×`, value, false, value === speed));
  }
  byId("play").addEventListener("click", () => play());
  byId("time").addEventListener("input", (event) => seek(Number(event.target.value)));
}

function connectFinders() {
  const [byDrone, byName] = [byId("find-drone"), byId("find-hypothesis")];
  fill(byDrone, {}, [new Option("none", ""), drones.map((name, id) => new Option(name, id))]);
  byDrone.addEventListener("change", () => select(byDrone.value ? { drone: +byDrone.value } : {}));
  const names = hypotheses.names.slice(0, MOST_SUGGESTED);
  fill(byId("names"), {}, names.map((value) => html("option", { value })));
  byName.addEventListener("input", () => {
    const id = hypotheses.names.indexOf(byName.value);
    if (id >= 0) visit(id);
  });
  byId("clear").addEventListener("click", () => select());
}

function connectMap({ canvas, camera }) {
  const under = (event) => map.pickAt(event.offsetX, event.offsetY);
  const redraw = () => map.draw(view);
  connectCamera(canvas, camera, redraw, (event) => select(under(event)));
  canvas.addEventListener("mousemove", (event) => {
    const pick = under(event);
    canvas.style.cursor = event.buttons ? "grabbing" : pick ? "pointer" : "";
    canvas.title = drones[pick?.drone] ?? hypotheses.names[pick?.hypothesis] ?? "";
  });
  canvas.addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const arrow = ARROWS[event.key];
    if (arrow && event.shiftKey) camera.pan(-PAN * arrow[0], -PAN * arrow[1]);
    else if (arrow) select(map.step(view, arrow));
    else if (event.key in ZOOMS) camera.zoomBy(ZOOMS[event.key]);
    else if (event.key === " ") play();
    else if (event.key === "Escape") select();
    else return;
    event.preventDefault();
    redraw();
  });
  for (const button of byId("zoom").children) {
    button.addEventListener("click", () => {
      camera.zoomBy(ZOOMS[button.value]);
      redraw();
    });
  }
  byId("tracks").addEventListener("change", () => {
    view.tracks = byId("tracks").checked;
    select(view);
  });
  byId("tracks").checked = view.tracks;
  byId("layers").addEventListener("change", ({ target }) => {
    view[target === byId("sensor") ? "sensor" : "layer"] = target.value;
    buildLayer();
    select(view);
  });
  byId("credit").textContent = basemap ? `Base map: ${basemap.credit}` : "";
}

/** Let the buttons of the finds' cards and of the sources show them on the map. */
function connectLinksToMap() {
  document.addEventListener("click", ({ target }) => {
    const [card, isSource] = [target.closest(".card"), target.closest("#sources")];
    if (!target.matches("button") || !(card || isSource)) return;
    seek(run.end);
    const { finds, sources } = view.epoch;
    if (isSource) {
      const source = sources[target.value - 1];
      map.centreOn(source);
      select({ hypothesis: finds[source.find - 1].strongest });
    } else visit(finds[cards().indexOf(card)].strongest);
    byId("replay").scrollIntoView();
    map.canvas.focus({ preventScroll: true });
  });
}

function layOut() {
  map.resize();
  refresh();
}

byId("traffic").hidden = drones.length === 1;
connectPlayer();
connectFinders();
connectMap(map);
connectLinksToMap();
layOut();
addEventListener("resize", () => map.camera.width !== widthOf(map.canvas) && layOut());
