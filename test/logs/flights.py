"""One made-up flight over two leaks, written in every format that a user may bring."""

import json
import struct

import numpy as np
from bag_writer import EPOCH, write_bag
from pymavlink.dialects.v20 import ardupilotmega

from qute_ros.cli import main
from qute_ros.mission import Origin, to_geographic, to_local

ORIGIN = Origin(latitude=47.3, longitude=8.2)
LEAKS = (105, 405)  # metres east, on a line of 500 m at 5 m/s
POWER_UP = 60  # seconds before the flight
FIX, HEAT = "sensor_msgs/msg/NavSatFix", "sensor_msgs/msg/Temperature"


def flight(first=0, last=100):
    """Return rows of seconds, latitude, longitude and methane, at 5 Hz."""
    times = np.arange(500) / 5
    gas = np.random.default_rng(3).normal(1.9, 0.005, len(times))
    gas += sum(0.6 * np.exp(-(((5 * times - at) / 5) ** 2)) for at in LEAKS)
    rows = zip(times, *to_geographic(ORIGIN, 5 * times, 0), gas, strict=True)
    return [tuple(map(float, row)) for row in rows if first <= row[0] < last]


def qute(*words):
    return main([str(word) for word in words])


def map_it(folder, logs, *options, mission=None):
    """Run `qute init`, unless there is a mission, and `qute simulate`. Return the summary."""
    given = [word for log in logs for word in ("--log", log)]
    if not mission:
        mission = folder / "mission.yaml"
        mission.unlink(missing_ok=True)
        assert qute("init", mission, *given, *options) == 0
    assert qute("simulate", mission, *given, "--out", folder / "run") == 0
    return json.loads((folder / "run" / "summary.json").read_text())


def leaks_in(summary):
    """Return the leak at each find, or the find's own place if it is at none."""
    places = [to_local(ORIGIN, f["latitude"], f["longitude"], 0)[0] for f in summary["finds"]]
    return tuple(sorted(next((at for at in LEAKS if abs(x - at) < 15), x) for x in places))


def write_table(path, header, rows):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    path.write_text("".join(f"{line}\n" for line in lines if line))
    return path


def write_gpx(path, rows):
    points = "".join(
        f'<trkpt lat="{lat:.8f}" lon="{lon:.8f}"><ele>400</ele>'
        f"<time>{np.datetime64(round((EPOCH + t) * 1000), 'ms')}Z</time></trkpt>\n"
        for t, lat, lon, _ in rows
    )
    gpx = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
    path.write_text(f'<?xml version="1.0"?>\n{gpx}<trk><trkseg>\n{points}</trkseg></trk></gpx>')
    return path


def bag_rows(rows, clock=lambda t: t):
    return [
        message
        for t, lat, lon, gas in rows
        for message in (
            (clock(t), "/alfa/fix", FIX, {"latitude": lat, "longitude": lon}),
            (clock(t + 0.02), "/alfa/gas", HEAT, {"temperature": gas}),
        )
    ]


def write_part(path, rows, **options):
    """Write one storage file of a bag, with no metadata. Its name says which kind."""
    storage = {".mcap": "mcap", ".db3": "sqlite", ".bag": "ros1"}[path.suffix]
    scratch = path.parent.parent / f"{path.parent.name}-{path.stem}-{storage}"
    bag = write_bag(scratch, bag_rows(rows), storage, **options)
    path.parent.mkdir(exist_ok=True)
    return (bag if bag.is_file() else next(bag.glob(f"*{path.suffix}"))).rename(path)


def write_ulog(path, rows, *, dated=True):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    topics = {
        "vehicle_status": ("uint8_t arming_state", "B"),
        "vehicle_global_position": ("double lat;double lon;float eph", "ddf"),
        "debug_key_value": ("float value;char[10] key", "f10s"),
        "sensor_gps": ("uint64_t time_utc_usec", "Q"),
    }

    def data(topic, t, *values):
        head = struct.pack("<HQ", list(topics).index(topic), round((POWER_UP + t) * 1e6))
        return message("D", head + struct.pack(f"<{topics[topic][1]}", *values))

    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), message("B", bytes(40))]
    parts += [message("F", f"{n}:uint64_t timestamp;{f};".encode()) for n, (f, _) in topics.items()]
    parts += [message("A", struct.pack("<BH", 0, k) + n.encode()) for k, n in enumerate(topics)]
    parts += [data("vehicle_status", 0, 2), data("sensor_gps", 0, EPOCH * 10**6 * dated)]
    for t, lat, lon, gas in rows:
        parts.append(data("vehicle_global_position", t, lat, lon, 0.5))
        parts.append(data("debug_key_value", t + 0.02, gas, b"CH4"))
        parts.append(data("debug_key_value", t + 0.04, 21 + t / 100, b"TEMP"))
    path.write_bytes(b"".join([*parts, data("vehicle_status", rows[-1][0] + 1, 1)]))
    return path


def write_dataflash(path, rows):
    """Write it as text if its name ends in .log."""
    kinds = {
        "FMT": (128, "BBnNZ", "BB4s16s64s", "Type,Length,Name,Format,Columns"),
        "EV": (1, "QB", "QB", "TimeUS,Id"),
        "GPS": (2, "QBBIHLL", "QBBIHii", "TimeUS,I,Status,GMS,GWk,Lat,Lng"),
        "NVF": (3, "QNf", "Q16sf", "TimeUS,Name,Value"),
    }

    def message(name, *values):
        number, letters, layout, _ = kinds[name]
        if path.suffix == ".log":
            return f"{', '.join(map(str, (name, *values)))}\n".encode()
        values = [v.encode() if isinstance(v, str) else v for v in values]
        values = [round(v * 1e7) if k == "L" else v for k, v in zip(letters, values, strict=True)]
        return bytes((0xA3, 0x95, number)) + struct.pack(f"<{layout}", *values)

    def micros(t):
        return round((POWER_UP + t) * 1e6)

    parts = [
        message("FMT", number, 3 + struct.calcsize(f"<{layout}"), name, letters, columns)
        for name, (number, letters, layout, columns) in kinds.items()
    ]
    parts.append(message("EV", micros(0), 10))
    for t, lat, lon, gas in rows:
        week, seconds = divmod(EPOCH + t + 18 - 315_964_800, 7 * 86_400)
        clock = round(1000 * seconds), int(week)
        parts.append(message("GPS", micros(t), 0, 3, *clock, lat, lon))
        parts.append(message("GPS", micros(t), 1, 1, *clock, 1, 1))  # a second one, with no fix
        parts.append(message("NVF", micros(t + 0.02), "CH4", gas))
        parts.append(message("NVF", micros(t + 0.04), "TEMP", 21 + t / 100))
    path.write_bytes(b"".join([*parts, message("EV", micros(rows[-1][0] + 1), 11)]))
    return path


def write_telemetry(path, *vehicles):
    entries = []
    for system, rows in enumerate(vehicles, 1):
        codec = ardupilotmega.MAVLink(None, system, 1)
        messages = [(-1, codec.heartbeat_encode(2, 3, 128, 0, 4))]
        for t, lat, lon, gas in rows:
            place = round(lat * 1e7), round(lon * 1e7)
            messages.append((t, codec.global_position_int_encode(0, *place, 0, 0, 0, 0, 0, 0)))
            messages.append((t + 0.02, codec.named_value_float_encode(0, b"CH4", gas)))
            messages.append((t + 0.04, codec.named_value_float_encode(0, b"TEMP", 21 + t / 100)))
        messages.append((rows[-1][0] + 1, codec.heartbeat_encode(2, 3, 0, 0, 3)))
        entries += [(round((EPOCH + t) * 1e6), message.pack(codec)) for t, message in messages]
    path.write_bytes(b"".join(struct.pack(">Q", time) + data for time, data in sorted(entries)))
    return path
