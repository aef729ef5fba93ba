"""Find the definition of a message type in a bag. It needs `rosbags`."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from qute_ros._install import config_dir
from qute_ros.logs.bag._storage import Connection

_BETWEEN_IDL = "=" * 80 + "\nIDL: "


def decoder(connection: Connection, bag: Path) -> Callable[[bytes], Any]:
    """Return a function that decodes a connection's messages, or raise LookupError."""
    store = _typestore(connection, bag)
    decoders = {"cdr": store.deserialize_cdr, "ros1": store.deserialize_ros1}
    if connection.encoding not in decoders:
        raise LookupError(f"its messages are in {connection.encoding!r}, which ROS does not use")
    return functools.partial(decoders[connection.encoding], typename=connection.kind)


def _typestore(connection: Connection, bag: Path) -> Any:
    """Return a store that knows a connection's type.

    Bags from Iron on, and ROS 1's, carry their definitions. Older ones need a standard type, or its
    .msg file. Each type has a store of its own, so one that cannot be read spoils no other.
    """
    kind, text = connection.kind, connection.definition
    if not text.strip():
        store = get_typestore(Stores.ROS2_HUMBLE)
        _add_from_files(store, kind, bag)
        return store
    store = get_typestore(Stores.EMPTY)
    if not connection.is_idl:
        store.register(get_types_from_msg(text, kind))
    else:
        for part in [p.partition("\n")[2] for p in text.split(_BETWEEN_IDL)[1:]] or [text]:
            store.register(get_types_from_idl(part))
    return store


def _add_from_files(store: Any, kind: str, bag: Path) -> None:
    if kind in store.fielddefs:
        return
    if not (file := next(filter(Path.is_file, _places(kind, bag)), None)):
        cure = f"Source its workspace, or put {kind}.msg in a folder beside the bag"
        raise LookupError(f"the bag does not define {kind}. {cure}")
    store.register(get_types_from_msg(file.read_text("utf-8"), kind))
    for _, (_, detail) in store.fielddefs[kind][1]:
        inner = detail[0][1] if isinstance(detail[0], tuple) else detail  # an array's elements
        if isinstance(inner, str):
            _add_from_files(store, inner, bag)


def _places(kind: str, bag: Path) -> Iterator[Path]:
    folder = bag.absolute() if bag.is_dir() else bag.absolute().parent
    yield from (beside / f"{kind}.msg" for beside in (folder, folder.parent))
    if kind.startswith("qute_ros/"):
        yield config_dir().parent / f"{kind.removeprefix('qute_ros/')}.msg"
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        yield Path(prefix, "share", f"{kind}.msg")
