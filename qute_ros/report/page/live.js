// Keeps a served page up to date. live/_changes.py says what a change is.

const POLL_MS = 400;
const PATIENCE_MS = 3000; // with no answer, before the page says so
const GIVE_UP_MS = 30_000; // on one request
const STALLED_SECONDS = 4; // in which the monitor has logged nothing
const KEPT_VIEW = "qute view";

function applyChange(root, [path, ...rest]) {
  const parent = path.slice(0, -1).reduce((node, key) => node[key], root);
  const key = path.at(-1);
  if (rest.length === 0) delete parent[key];
  else if (rest.length === 1) parent[key] = rest[0];
  else parent[key] = parent[key].slice(0, rest[0]).concat(rest[1]);
}

/** Show the news. The server has escaped the users' text in each part. */
function showChanges(parts, wasAtEnd) {
  const scroll = byId("sources")?.scrollTop ?? 0;
  for (const [name, markup] of Object.entries(parts)) {
    document.querySelector(`[data-part=${name}]`).innerHTML = markup;
  }
  byId("sources")?.scrollTo(0, scroll);
  if (wasAtEnd) view.time = run.end;
  refresh();
}

function showConnection() {
  const away = performance.now() - live.answered;
  let [state, text] = ["live", "Live. The map is what is known so far."];
  if (live.hasEnded) [state, text] = ["ended", "The run has ended. This is its result."];
  else if (live.fault) [state, text] = ["lost", `The map has stopped: ${live.fault}`];
  else if (live.hasFailed || away > PATIENCE_MS) {
    [state, text] = ["lost", `Lost the server ${duration(away / 1000)} ago, so the map is out of date. Trying again.`];
  } else if (live.idle > STALLED_SECONDS) {
    [state, text] = ["lost", `The monitor has logged nothing for ${duration(live.idle)}, so the map may be out of date.`];
  } else if (!live.silentFor.some((silence) => silence !== null)) {
    [state, text] = ["waiting", "Live. No drone has been heard yet."];
  }
  byId("live").className = state;
  byId("connection").textContent = text;
  updateDetails(view);
}

/** Load the page anew, for another run or another server, and keep what the user was looking at. */
function startAgain() {
  const { zoom, centre } = map.camera;
  const { drone, hypothesis, layer, sensor } = view;
  const names = [drones[drone], hypotheses.names[hypothesis]];
  sessionStorage.setItem(KEPT_VIEW, JSON.stringify({ zoom, centre, names, layer, sensor }));
  location.reload();
}

function restoreView() {
  const kept = JSON.parse(sessionStorage.getItem(KEPT_VIEW));
  sessionStorage.removeItem(KEPT_VIEW);
  if (!kept) return;
  Object.assign(map.camera, { zoom: kept.zoom, centre: kept.centre });
  map.camera.pan(0, 0);
  Object.assign(view, { layer: kept.layer, sensor: kept.sensor });
  const [drone, hypothesis] = [drones, hypotheses.names].map((names, k) => {
    return names.includes(kept.names[k]) ? names.indexOf(kept.names[k]) : null;
  });
  refresh();
  select({ drone, hypothesis });
}

/** Return the server's answer, or null if there is none. */
async function ask() {
  try {
    const signal = AbortSignal.timeout(GIVE_UP_MS);
    const response = await fetch(`update/${live.token}/${live.revision}`, { signal });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function follow() {
  let isPressed = false; // while it is, no button may be replaced under the finger
  addEventListener("pointerdown", (event) => (isPressed = Boolean(event.target.closest("button"))));
  for (const end of ["pointerup", "pointercancel", "blur"]) addEventListener(end, () => setTimeout(() => (isPressed = false)));
  const pause = (ms) => new Promise((done) => setTimeout(done, ms));

  for (;;) {
    const answer = await ask();
    if (answer && answer.state.token !== live.token) return startAgain();
    for (let waits = 0; isPressed && waits < 20; waits++) await pause(50);
    if (answer) {
      const [parts, wasAtEnd] = [{}, view.time >= run.end];
      if (live.hasFailed) map.basemap?.retry();
      Object.assign(live, answer.state, { answered: performance.now() });
      for (const change of answer.changes.flat()) applyChange({ run, parts }, change);
      if (answer.changes.length) showChanges(parts, wasAtEnd);
    }
    live.hasFailed = !answer;
    showConnection();
    await pause(live.hasEnded ? 5 * POLL_MS : POLL_MS); // the next flight may be served here
  }
}

if (live) {
  byId("live").hidden = false;
  byId("now").addEventListener("click", () => seek(run.end));
  restoreView();
  showConnection();
  setInterval(showConnection, 1000);
  follow();
}
