"""Cut a track into crossings of the wind, and say where each met gas.

A plume is narrow and wanders, so one reading says little. What counts is whether a pass across the
wind met it, and where. The estimate of a plume's source, beside the tick, weighs these.
"""

from __future__ import annotations

import numpy as np

from qute_ros.core.fdr import Layout, State
from qute_ros.core.sequential import SIGNS

from ._excess import Excess
from ._site import Vector

_HIT = 6.0  # standard deviations of the noise
_DIP = 0.25  # the share of the lesser of two peaks, under which the air between them parts them
_ALONG = 0.5  # cells up or down the wind, after which a new crossing begins
_BACK = 0.25  # cells back across the wind, after which one does
_GAP = 1.5  # cells between two points that are a gap in the track
_HOVER = 8.0  # seconds, in which a plume moves on

CROSSING = np.dtype(
    [
        ("number", "i4"),  # a crossing that met gas several times has a row for each, in a run
        ("xy", "f4", 2),  # its middle
        ("velocity", "f4", 2),  # the drone's
        ("downwind", "f4", 2),  # a unit vector
        ("half_span", "f4"),  # across the wind
        ("blur", "f4"),  # the standard deviation of its place, if only its cell is known
        ("peak_xy", "f4", 2),  # where it met gas, or NaN
        ("peak", "f8"),  # the excess there, or NaN if that is not known
        ("cell", "i4"),  # the id of the cell in which it did
        ("width", "f4"),  # of the gas there, across the wind at half its height, or 0
    ]
)


def crossings_of(track: Excess, wind: Vector, side: float, signal_side: str) -> np.ndarray:
    """Return a track's crossings. `wind` is for the points that measured none."""
    winds = np.where(np.isfinite(track.wind), track.wind, wind)
    downwind = winds / np.fmax(np.linalg.norm(winds, axis=1), 1e-9)[:, None]
    heights, is_hit = _heights(track, signal_side), meets_gas(track, signal_side)
    is_peak = _peaks(heights, is_hit)

    crossings = []
    for number, rows in enumerate(_pieces(track, downwind, side)):
        xy, direction = track.xy[rows], downwind[rows.start]
        across = xy @ (-direction[1], direction[0])
        ends = xy[[across.argmin(), across.argmax()]]
        seconds = track.time[rows.stop - 1] - track.time[rows.start]
        velocity = (xy[-1] - xy[0]) / seconds if seconds else (0.0, 0.0)
        crossing = number, ends.mean(axis=0), velocity, direction, np.ptp(across) / 2, 0.0
        peaks = rows.start + np.flatnonzero(is_peak[rows])
        for row in peaks:
            peak = track.xy[row], track.excess[row], track.cell[row]
            crossings.append((*crossing, *peak, _width(heights[rows], across, row - rows.start)))
        if not len(peaks) and not is_hit[rows].any():  # the tail of a peak is no clean air
            crossings.append((*crossing, (np.nan, np.nan), np.nan, -1, 0.0))
    return np.array(crossings, CROSSING)


def meets_gas(track: Excess, signal_side: str) -> np.ndarray:
    """Mark the points that show gas by themselves."""
    return _heights(track, signal_side) > _HIT * np.hypot(track.noise, track.wander)


def crossings_of_cells(
    ids: np.ndarray, states: np.ndarray, layout: Layout, wind: Vector
) -> np.ndarray:
    """Stand in for the readings of cells of which only the table tells: found, or clear."""
    ids = ids[states[ids] >= State.CLEAR]
    crossings = np.zeros(len(ids), CROSSING)
    crossings["number"] = -1 - ids
    crossings["xy"] = layout.centres[ids]
    crossings["downwind"] = np.array(wind) / np.hypot(*wind)
    crossings["half_span"] = 0.4 * layout.side
    crossings["blur"] = 0.3 * layout.side
    is_found = states[ids] == State.REJECTED
    crossings["peak_xy"] = np.where(is_found[:, None], crossings["xy"], np.nan)
    crossings["peak"] = np.nan
    crossings["cell"] = np.where(is_found, ids, -1)
    return crossings


def _heights(track: Excess, signal_side: str) -> np.ndarray:
    return np.max([sign * track.excess for sign in SIGNS[signal_side]], axis=0)


def _peaks(heights: np.ndarray, is_hit: np.ndarray) -> np.ndarray:
    """Mark the highest point of each meeting with the gas. A slow sensor drags a tail after it."""
    is_peak = np.zeros(len(heights), bool)
    peak, lowest, last = -1, 0.0, -2
    for row in np.flatnonzero(is_hit).tolist():
        height = heights[row]
        has_dipped = peak >= 0 and lowest < _DIP * min(height, heights[peak])
        if row > last + 1 or has_dipped:
            peak, lowest = row, height
        elif height > heights[peak]:
            is_peak[peak] = False
            peak, lowest = row, height
        is_peak[peak] = True
        lowest, last = min(lowest, height), row
    return is_peak


def _width(heights: np.ndarray, across: np.ndarray, peak: int) -> float:
    """Return how far across the wind a crossing stayed above half of a peak's height."""
    is_low = heights < heights[peak] / 2
    stretch = is_low.cumsum()
    return float(np.ptp(across[(stretch == stretch[peak]) & ~is_low]))


def _pieces(track: Excess, downwind: np.ndarray, side: float) -> list[slice]:
    """Cut the track wherever it turns back, has gone some way along the wind, or has lingered."""
    drones, times = track.drone.tolist(), track.time.tolist()
    points, winds = track.xy.tolist(), downwind.tolist()
    starts = [0]
    least = most = 0.0  # how far across the wind this piece has been
    for row in range(1, len(points)):
        first = starts[-1]
        (x, y), (x0, y0), (east, north) = points[row], points[first], winds[first]
        along = (x - x0) * east + (y - y0) * north
        across = (y - y0) * east - (x - x0) * north
        least, most = min(least, across), max(most, across)
        back = most - across if most > -least else across - least
        step = np.hypot(x - points[row - 1][0], y - points[row - 1][1])
        has_lingered = times[row] - times[first] > _HOVER * max((most - least) / side, 1.0)
        is_broken = drones[row] != drones[first] or step > _GAP * side
        if is_broken or has_lingered or abs(along) > _ALONG * side or back > _BACK * side:
            starts.append(row)
            least = most = 0.0
    return list(map(slice, starts, [*starts[1:], len(points)])) if points else []
