// The readings round a hypothesis, against the background that they were tested against.

const CELLS_AROUND = 3; // on each side of a find
const MOST_AROUND = { cell: 600, channel: 120 }; // readings on each side
const GAP = 20; // usual intervals with no reading, which end a pass

/** Return the stream and the place in it of the reading that best shows a hypothesis, or nothing. */
function keyReading(epoch, id) {
  const sensor = hypotheses.sensors[id];
  const side = { upper: (d) => d, lower: (d) => -d }[run.sides[sensor]] ?? Math.abs;
  const alarm = hypotheses.is_cell[id] ? Infinity : rejectedAt(epoch, id);
  const [from, to] = [epoch === run.epochs[0] && !epoch.number ? -Infinity : epoch.start, epochEnd(epoch)];
  let [best, most] = [null, -Infinity];
  for (const stream of streams.filter((stream) => stream.sensor === sensor)) {
    stream.times.forEach((time, k) => {
      if (stream.ids[k] !== id || time < from || time > to) return;
      const departure = side(stream.values[k] - (stream.backgrounds[k] ?? 0));
      const score = alarm < Infinity ? -Math.abs(time - alarm) : departure;
      if (score > most) [best, most] = [[stream, k], score];
    });
  }
  return best;
}

/** Return the places in a stream of the pass that holds place k, a few cells past `members`. */
function passAround({ times, ids }, k, members) {
  const near = times.slice(Math.max(k - 100, 0), k + 100);
  const steps = ascending(near.slice(1).map((time, j) => time - near[j]).filter(Boolean));
  const gap = GAP * (steps[steps.length >> 1] ?? Infinity);
  const most = MOST_AROUND[hypotheses.is_cell[ids[k]] ? "cell" : "channel"];
  const [first, last] = [-1, 1].map((way) => {
    const others = new Set();
    let end = k;
    for (let next = k + way; next in ids && Math.abs(next - k) <= most; next += way) {
      if (!members.has(ids[next])) others.add(ids[next]);
      if (others.size > CELLS_AROUND || Math.abs(times[next] - times[end]) > gap) break;
      end = next;
    }
    return end;
  });
  return Array.from({ length: last - first + 1 }, (_, j) => first + j);
}

function drawReadings(box, epoch, id) {
  const key = keyReading(epoch, id);
  if (!key) {
    box.replaceChildren(html("p", { class: "quiet" }, "The log holds none of its readings."));
    return;
  }
  const members = new Set(findOf(epoch, id)?.cells ?? [id]);
  const { drone, sensor, times, ids, values, backgrounds } = key[0];
  const pass = passAround(...key, members);
  const levels = pass.flatMap((k) => [values[k], backgrounds[k] ?? values[k]]);
  const [least, most] = [Math.min(...levels), Math.max(...levels)];
  const pad = (most / 2 - least / 2) / 8 || Math.abs(most) / 100 || 1;
  const [low, high] = [least - pad, most + pad];
  const [from, span] = [times[pass[0]], times[pass.at(-1)] - times[pass[0]] || 1];

  const [width, height] = [widthOf(box), 130];
  const [left, right, top, bottom] = [56, width - 14, 6, height - 22];
  const x = (time) => left + ((time - from) / span) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low) || 0) * (bottom - top);
  const against = backgrounds[key[1]] === null ? "" : `, against ${level(backgrounds[key[1]])}`;
  const caption = `${drones[drone]} read ${withUnit(values[key[1]], sensor)} here${against}`;
  const chart = svg("svg", { width, height, role: "img", "aria-label": `${sensor}: ${caption}` });

  // A reading's band reaches halfway to the readings beside it.
  const band = (k) => (hypotheses.is_cell[id] && members.has(ids[k]) ? (ids[k] === id ? "here" : "inside") : "");
  const edge = (k, way) => x((times[k] + times[pass.includes(k + way) ? k + way : k]) / 2);
  let start = left;
  for (const k of pass.filter((k) => k === pass.at(-1) || band(k) !== band(k + 1))) {
    const size = { x: start, y: top, width: Math.max(edge(k, 1) - start, 1), height: bottom - top };
    if (band(k)) chart.append(svg("rect", { class: band(k), ...size }));
    start = edge(k, 1);
  }
  for (const value of ticks(low, high, 5)) {
    chart.append(
      svg("path", { class: "grid", d: `M${left},${y(value)}H${right}` }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, level(value)),
    );
  }
  chart.append(...timeLabels(from, span, x, width, height));
  for (const [style, series] of [["background", backgrounds], ["reading", values]]) {
    const points = pass.map((k) => {
      const move = k === pass[0] || series[k - 1] === null ? "M" : "L";
      return series[k] === null ? "" : `${move}${x(times[k]).toFixed(1)},${y(series[k]).toFixed(1)}`;
    });
    chart.append(svg("path", { class: style, d: points.join("") }));
  }
  chart.append(svg("circle", { cx: x(times[key[1]]), cy: y(values[key[1]]), r: 2.5 }));
  const legend = chartLegend([
    { style: "reading", name: sensor },
    { style: "background", name: pass.some((k) => backgrounds[k] !== null) && "background" },
    { style: "here", name: hypotheses.is_cell[id] && "this cell" },
    { style: "inside", name: pass.some((k) => band(k) === "inside") && "its find" },
  ]);
  box.replaceChildren(chart, legend, html("p", { class: "quiet" }, `${caption}.`));
}

/** Return a reading in few characters, whatever its unit. */
function level(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e6)) return value.toExponential(2);
  return short(Number(value.toPrecision(size < 1000 ? 4 : 6)));
}

const withUnit = (value, sensor) => `${level(value)} ${run.units[sensor] ?? ""}`.trim();
