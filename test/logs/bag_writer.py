"""Write bags with `rosbags`, in every storage."""

import contextlib
import sqlite3

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from qute_ros._install import config_dir

EPOCH = 1_800_000_000
CLOCKS = "uint64 timestamp\nuint64 timestamp_sample\n"
# Of PX4's messages, only the fields that are read.
CUSTOM = {
    "px4_msgs/msg/VehicleOdometry": CLOCKS + "uint8 POSE_FRAME_NED = 1\nuint8 pose_frame\n"
    "float32[3] position\nuint8 reset_counter",
    "px4_msgs/msg/VehicleLocalPosition": CLOCKS + "bool xy_valid\nfloat32 x\nfloat32 y\n"
    "float32 z\nuint8 xy_reset_counter",
    "px4_msgs/msg/VehicleGlobalPosition": CLOCKS + "float64 lat\nfloat64 lon\n"
    "float32 alt_ellipsoid\nbool lat_lon_valid\nuint8 lat_lon_reset_counter",
    "acme/msg/Fix": "int32 lat_e7\nint32 lon_e7\nuint8 satellites",
    "acme/msg/Named": "string name\nfloat32 value",
    "acme/msg/Spectrum": "std_msgs/Header header\nuint32[] counts",
    "qute_ros/msg/Reading": (config_dir().parent / "msg" / "Reading.msg").read_text(),
}


def write_bag(path, messages, storage="mcap", *, compress=None, in_order=False):
    """Write rows of seconds, topic, type and fields. Return the path to give as a log.

    A header is stamped with the row's time. `humble` is SQLite that defines no type.
    `compress` is a mode of compression, or for ROS 1 a format. Rows are sorted, unless `in_order`.
    """
    store = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_JAZZY)
    for kind, text in CUSTOM.items():
        store.register(get_types_from_msg(text, kind))
    if storage == "ros1":
        path = path.with_suffix(".bag")
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        if compress:
            writer.set_compression(writer.CompressionFormat[compress])
            writer.chunk_threshold = 8000
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if storage == "mcap" else "SQLITE3"]
        writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        serialize = store.serialize_cdr
        if compress:
            writer.set_compression(
                rosbag2.CompressionMode[compress], rosbag2.CompressionFormat.ZSTD
            )
    topics = {}
    with writer:
        for time, topic, kind, fields in (
            messages if in_order else sorted(messages, key=lambda row: row[0])
        ):
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=store)
            now = EPOCH * 10**9 + round(time * 1e9)
            stamp = dict(zip(("sec", "nanosec"), divmod(now, 10**9), strict=True))
            header = fields.get("header", {}) | {"stamp": stamp}
            message = build(store, kind, fields | {"header": header})
            writer.write(topics[topic], now, serialize(message, kind))
    if storage == "humble":
        with contextlib.closing(sqlite3.connect(next(path.glob("*.db3")))) as db, db:
            db.execute("DROP TABLE message_definitions")
            db.execute("UPDATE schema SET schema_version = 3")
    return path


def build(store, kind, given):
    """Make a message, with zeros for the fields that are not given."""
    values = {}
    for name, (form, detail) in store.fielddefs[kind][1]:
        if form == Nodetype.NAME:
            values[name] = build(store, detail, given.get(name, {}))
        elif form == Nodetype.BASE:
            values[name] = given.get(name, "" if detail[0] == "string" else 0)
        else:
            values[name] = np.array(given.get(name, [0] * detail[1]), detail[0][1][0])
    return store.types[kind](**values)
