"""The swarm as RViz markers. They are all in one frame, so they need no TF tree."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from qute_ros.core import Source, State, without_sources, without_unsampled_plumes
from qute_ros.mission import Mission
from qute_ros.nodes.drone import FRAME, BackgroundEstimator, latched
from qute_ros.record import Event, Run, clues_of, finds_of, grid_cell, trusted_states

# Okabe and Ito's colours, which stay apart without colour vision.
_COLOURS = {
    "drones": (0.0, 0.45, 0.7, 1.0),
    "names": (0.34, 0.71, 0.91, 1.0),
    "lost": (0.8, 0.47, 0.65, 1.0),
    "ranges": (0.6, 0.6, 0.6, 0.35),
    "links": (0.34, 0.71, 0.91, 1.0),
    "rejected": (0.84, 0.37, 0.0, 0.85),
    "clear": (0.0, 0.62, 0.45, 0.5),
    "undecided": (0.94, 0.89, 0.26, 0.5),
    "unvisited": (0.6, 0.6, 0.6, 0.15),
    "finds": (1.0, 1.0, 1.0, 1.0),
    "leads": (0.6, 0.6, 0.6, 1.0),
    "sources": (1.0, 1.0, 1.0, 1.0),
    "lead_sources": (0.6, 0.6, 0.6, 0.6),
    "legend": (0.0, 0.62, 0.45, 1.0),
    "area": (0.6, 0.6, 0.6, 1.0),
}
_CIRCLE = np.array([(math.cos(a), math.sin(a), 0.0) for a in np.linspace(0, 2 * math.pi, 25)])
_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
_BEYOND = ((0, -1), (1, 0), (0, 1), (-1, 0))  # each side of that
_MOST_CELLS = 50_000  # of any state but rejected. More take too long to send.
_MOST_LABELS = 50  # of each kind
_REST, _CPU_SHARE = 1.0, 0.2  # the least seconds between estimates of sources, and their most CPU


class Markers:
    """Publishes drones, links, the map, finds and sources on `markers`, while anyone listens."""

    def __init__(self, node: Node, mission: Mission) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", latched())
        self._cell = mission.area.cell if mission.area else 0.0
        self._unit = self._cell / 10 if self._cell else 1.0  # symbols suit a room or a county
        places = [hypothesis.place or (math.nan, math.nan) for hypothesis in mission.hypotheses]
        self._places = np.column_stack([places, np.zeros(len(places))])
        self._outline: list[Marker] | None = None
        self._cells: dict[State, tuple[np.ndarray, Marker]] = {}
        self._labels: dict[str, int] = {}  # the number last drawn
        self._estimator = BackgroundEstimator(node.get_logger().error)
        self._sources: list[Source] = []
        self._wind = mission.wind.velocity
        self._asked = -1, -1  # the epoch of the latest clues, and the run's events by then

    def publish(self, run: Run, positions: np.ndarray) -> None:
        """Draw the run as it is now."""
        if self._publisher.get_subscription_count():
            self._estimate(run)
            markers = [*self._swarm(run, positions), *self._map(run), *self._rings()]
            self._publisher.publish(MarkerArray(markers=markers))

    def _estimate(self, run: Run) -> None:
        """Take the sources from the last estimate, and start another if the run has moved on."""
        epoch = run.epochs()[-1]
        if findings := self._estimator.take():
            self._sources, self._wind = findings.sources, findings.wind
        if self._asked[0] != epoch.number:
            self._sources = []
        now = epoch.number, epoch.changes
        if now != self._asked and self._estimator.is_ready(_REST, _CPU_SHARE):
            self._asked = now
            self._estimator.start(clues_of(run, epoch))

    def _rings(self) -> list[Marker]:
        """Return a ring round each source, with a cross at its centre."""
        circle = np.repeat(_CIRCLE, 2, axis=0)[1:-1]
        cross = self._unit * np.array([(-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0)])
        markers = []
        for name, confirmed in (("sources", True), ("lead_sources", False)):
            points: list[Sequence[float]] = []
            for source in self._sources:
                if source.confirmed == confirmed:
                    centre = np.array([source.x, source.y, 0.3 * self._unit])
                    points += [*(centre + source.radius * circle), *(centre + cross)]
            markers.append(_marker(name, Marker.LINE_LIST, (0.4 * self._unit, 0.0, 0.0), points))
        return markers

    def _swarm(self, run: Run, positions: np.ndarray) -> list[Marker]:
        unit = self._unit
        names = run.header["drones"]
        placed = np.isfinite(positions).all(axis=1)
        links = [end for link in run.links if placed[list(link)].all() for end in link]
        lost = {
            f"{names[i]} {loss.cause}": positions[i] for i, loss in run.gone.items() if placed[i]
        }
        placed[list(run.gone)] = False
        ring = np.repeat(_CIRCLE, 2, axis=0)[1:-1] * (run.header["range"] or 0)
        rings = (positions[placed, None] + ring).reshape(-1, 3) if run.header["range"] else []
        return [
            _marker("drones", Marker.SPHERE_LIST, (2 * unit,) * 3, positions[placed]),
            _marker("ranges", Marker.LINE_LIST, (0.15 * unit, 0.0, 0.0), rings),
            _marker("links", Marker.LINE_LIST, (0.4 * unit, 0.0, 0.0), positions[links]),
            *self._label("names", {names[i]: positions[i] for i in placed.nonzero()[0]}),
            *self._label("lost", lost),
        ]

    def _map(self, run: Run) -> list[Marker]:
        epoch = run.epochs()[-1]
        side = 0.95 * self._cell if self._cell else 3.0
        states = without_unsampled_plumes(trusted_states(run, epoch), run.site, self._wind)
        states = without_sources(states, run.site.layout, self._sources)
        placed = np.isfinite(self._places[:, 0])
        for state in State:
            ids = ((states == state) & placed).nonzero()[0]
            if state != State.REJECTED and len(ids) > _MOST_CELLS:
                ids = np.empty(0, int)
            if state not in self._cells or not np.array_equal(ids, self._cells[state][0]):
                # Where sensors share a cell, the higher state stands taller.
                scale = side, side, 0.05 * (1 + state) * self._unit
                marker = _marker(state.name.lower(), Marker.CUBE_LIST, scale, self._places[ids])
                self._cells[state] = ids, marker
        if self._outline is None:
            self._outline = [_outline(run.header, 0.3 * self._unit)] if self._cell else []
        finds = [find for find in finds_of(run, epoch) if placed[find.strongest]]
        confirmed = {f"find {f.number}": self._places[f.strongest] for f in finds if f.confirmed}
        leads = {f"lead {f.number}": self._places[f.strongest] for f in finds if not f.confirmed}
        labels = [*self._label("finds", confirmed), *self._label("leads", leads)]
        if self._cell and run.header["clears"]:
            means = {name: row["clear_means"] for name, row in run.header["clears"].items()}
            text = "\n".join(f"clear rules out {words} in {name}" for name, words in means.items())
            labels += self._label("legend", {text: np.array([*run.header["area"]["corner"], 0.0])})
        return [*(marker for _, marker in self._cells.values()), *self._outline, *labels]

    def _label(self, name: str, places: dict[str, np.ndarray]) -> list[Marker]:
        """Return a text over each place, and take away those of last time that are left over."""
        texts = list(places)[:_MOST_LABELS]
        count = max(len(texts), self._labels.get(name, 0))
        self._labels[name] = len(texts)
        size = 4 * self._unit
        markers = [
            _marker(name, Marker.TEXT_VIEW_FACING, (0.0, 0.0, size), []) for _ in range(count)
        ]
        for number, marker in enumerate(markers):
            marker.id = number
        for marker, text in zip(markers, texts, strict=False):
            x, y, z = places[text].tolist()
            marker.action, marker.text = Marker.ADD, text
            marker.pose.position = Point(x=x, y=y, z=z + size)
        return markers


def _outline(header: Event, width: float) -> Marker:
    """Return the area's rectangle, or, if cells of it do not exist, the edges of those that do."""
    area, table = header["area"], header["hypotheses"]
    places = zip(table["places"], table["is_cell"], strict=True)
    cells = {grid_cell(area, place) for place, is_cell in places if is_cell}
    if len(cells) in (0, round(math.prod(area["size"]) / area["cell"] ** 2)):
        kind, points = Marker.LINE_STRIP, np.multiply(_SQUARE, area["size"])
    else:
        ends = [
            (x + i, y + j)
            for x, y in cells
            for k, (east, north) in enumerate(_BEYOND)
            if (x + east, y + north) not in cells
            for i, j in _SQUARE[k : k + 2]
        ]
        kind, points = Marker.LINE_LIST, np.multiply(ends, area["cell"])
    return _marker("area", kind, (width, 0.0, 0.0), [(*p, 0) for p in points + area["corner"]])


def _marker(
    name: str, kind: int, scale: Sequence[float], points: Iterable[Sequence[float]]
) -> Marker:
    red, green, blue, alpha = _COLOURS[name]
    marker = Marker(ns=name, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=alpha))
    marker.header.frame_id = FRAME
    marker.scale = Vector3(x=scale[0], y=scale[1], z=scale[2])
    marker.points = [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in points]
    marker.action = Marker.ADD if marker.points else Marker.DELETE
    return marker
