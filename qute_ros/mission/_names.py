"""Checks on the names that become ROS topics or folders."""

from __future__ import annotations

import re
import secrets
import time
import unicodedata

from qute_ros._errors import InputError

_TOKEN = r"[A-Za-z](?:_?[A-Za-z0-9])*_?"
_MAX_LENGTH = 64


def name_problem(name: str, kind: str) -> str | None:
    """Say why a drone's or a sensor's name is no ROS name, and offer one that is."""
    if len(name) <= _MAX_LENGTH and re.fullmatch(_TOKEN, name):
        return None
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    valid = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
    valid = (valid if valid[:1].isalpha() else f"{kind}_{valid}")[:_MAX_LENGTH].rstrip("_")
    return (
        f"{name[:80]!r} is not a valid ROS name, which is a letter and then letters, digits and "
        f"single underscores, {_MAX_LENGTH} at most. Try {valid!r}"
    )


def is_topic(topic: str) -> bool:
    """Say whether ROS accepts this topic name."""
    token = r"[A-Za-z_][A-Za-z0-9_]*"
    return len(topic) < 200 and bool(re.fullmatch(rf"(~?/)?{token}(/{token})*", topic))


def new_flight_id() -> str:
    """Return a flight id that sorts by date and is never used twice."""
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"


def check_flight_id(flight: str) -> str:
    """Return the flight id if it can name a folder."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", flight):
        rule = "every drone needs the same id, new for each flight, of letters, digits, _ . and -"
        raise InputError("flight", f"{flight[:80]!r} will not do: {rule}")
    return flight
