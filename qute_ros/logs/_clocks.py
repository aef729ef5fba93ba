"""Put readings on the clock of a track that another device wrote, or say why that cannot be."""

from __future__ import annotations

from datetime import datetime, timezone

from qute_ros._errors import InputError
from qute_ros.logs._model import CALENDAR, LATEST_DATE, LogFile, Span, Track
from qute_ros.tables import DAY

_HOUR = 3600.0
YEAR = 365.0 * DAY
ZONES = [hours * _HOUR for hours in range(-14, 15) if hours]
_BETTER = 0.2  # the gain in the share of common time, for a time zone to be believed
_MOSTLY = 0.5  # the share of common time, for the same of a date


def overlap(one: Span, other: Span) -> float:
    """Return the seconds that two spans share, or less than 0 by the gap between them."""
    return min(one[1], other[1]) - max(one[0], other[0])


def common_share(readings: Span, track: Span, offset: float = 0.0) -> float:
    """Return the share of their time that two spans have in common, once the first is moved."""
    moved = readings[0] + offset, readings[1] + offset
    whole = max(moved[1], track[1]) - min(moved[0], track[0])
    return max(overlap(moved, track), 0.0) / whole if whole else 1.0


def offset_to(file: LogFile, readings: Span, track: Track, track_file: LogFile) -> float:
    """Return the seconds to add to a file's times. It is never a guess: that would move finds."""
    flown = track.span
    stated = file.spec.time_offset
    offset = stated or 0.0
    if track.power_up is not None and readings[1] + offset < CALENDAR:
        offset += track.power_up  # the readings are on the autopilot's own clock
    moved = readings[0] + offset, readings[1] + offset
    zone = max(ZONES, key=lambda shift: common_share(moved, flown, shift))
    is_zone = common_share(moved, flown, zone) > common_share(moved, flown) + _BETTER
    if overlap(moved, flown) >= 0 and not (is_zone and stated is None):
        return offset

    facts = (
        f"its readings run {_from_to(moved)}, and the track in {track_file.path} {_from_to(flown)}"
    )
    if overlap(moved, flown) < 0:
        facts += f". They miss each other by {duration(-overlap(moved, flown))}"
    if is_zone:
        shift = zone
        cure = f"That looks like a time zone of {abs(zone) / _HOUR:g} h. If it is"
    elif (midnight := _midnight(file, readings, flown)) is not None:
        shift = midnight - (stated or 0.0)
        cure = f"They look like times of day, from a midnight at {moment(midnight)}. If they are"
    else:
        shift = flown[0] - moved[0]
        cure = "Find what to add to the readings' times. If both began at the same moment"
    total = f"{shift + (stated or 0.0):.3f}".rstrip("0").rstrip(".")
    cure += f", give `log: {{time_offset: {total}}}`, or --time-offset={total}"
    if overlap(moved, flown) >= 0:
        cure += ". If the clocks do agree, give 0"
    raise InputError(file.path, f"{facts}. {cure}")


def _midnight(file: LogFile, readings: Span, flown: Span) -> float | None:
    """Return when the day of some times of day began, if a time zone makes them fit a track."""
    if not file.names_no_zone or readings[0] > CALENDAR or flown[0] < CALENDAR:
        return None
    hour = (flown[0] - readings[0]) // _HOUR * _HOUR
    best = max(hour, hour + _HOUR, key=lambda shift: common_share(readings, flown, shift))
    return best if common_share(readings, flown, best) > _MOSTLY else None


def duration(seconds: float) -> str:
    """Return a length of time in the unit that suits it."""
    for length, unit in ((YEAR, "years"), (DAY, "days"), (_HOUR, "hours")):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"


def moment(seconds: float) -> str:
    """Return a time as a date, if it is one."""
    if CALENDAR < seconds < LATEST_DATE:
        return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"
    return f"{seconds:,.1f} s"


def _from_to(span: Span) -> str:
    return f"from {moment(span[0])} to {moment(span[1])}"
