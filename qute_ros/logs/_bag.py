"""The messages in a ROS 2 or ROS 1 bag, read with no ROS."""

from __future__ import annotations

import contextlib
import heapq
import importlib.util
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from qute_ros._errors import InputError, SetupError
from qute_ros.logs._formats import ROS1, STORAGE
from qute_ros.tables import FilePath

_NO_ROSBAGS = (
    "reading a bag needs the `rosbags` package. Run `pip install rosbags`, or install qute_ros "
    'with its `bags` extra: pip install ".[bags]" in a checkout.'
)
_MEND = "If its recording was cut short, try `ros2 bag reindex`, `mcap recover` or `rosbag reindex`"


class Bag:
    """A bag's folder, or one .mcap, .db3 or .bag file. `topics` has each used topic's type."""

    def __init__(self, path: FilePath) -> None:
        if not importlib.util.find_spec("rosbags"):
            raise SetupError(f"{path}: {_NO_ROSBAGS}")
        self.path = Path(path)
        if self.path.suffix in (".yaml", ".zstd"):  # only the folder says how to read these
            self.path = self.path.parent
        with self._open() as readers:
            used = (c for reader in readers for c in reader.connections if c.msgcount)
            self.topics: dict[str, str] = dict(
                sorted((_absolute(c.topic), c.msgtype) for c in used)
            )
        if not self.topics:
            raise InputError(path, "the bag holds no message.")

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Yield the topic, the nanosecond of recording and each message, in that time's order."""
        with self._open() as readers:
            streams = [self._read(reader, topics) for reader in readers]
            try:
                yield from heapq.merge(*streams, key=lambda item: item[1])
            finally:
                for stream in streams:  # before their files close
                    stream.close()

    def first(self, topic: str) -> Any:
        """Return a topic's first message."""
        for _, _, message in self.messages([topic]):
            return message
        raise InputError(self.path, f"the bag lists {topic}, but holds none of it. {_MEND}")

    def _read(self, reader: Any, topics: Collection[str]) -> Any:
        wanted = [c for c in reader.connections if _absolute(c.topic) in topics and c.msgcount]
        if not wanted:  # the reader would take that for all
            return
        decoders = {c.id: self._decoder(c) for c in wanted}
        for connection, time, data in reader.messages(wanted):
            message = decoders[connection.id](data, connection.msgtype)
            yield _absolute(connection.topic), time, message

    def _decoder(self, connection: Any) -> Callable[[bytes, str], Any]:
        from qute_ros.logs._bag_types import typestore

        topic = _absolute(connection.topic)
        if connection.msgtype != self.topics[topic]:
            both = f"{connection.msgtype} and {self.topics[topic]}"
            raise InputError(self.path, f"{topic} carries both {both}.")
        try:
            store = typestore(connection, self.path)
        except LookupError as error:
            raise InputError(self.path, f"{topic}: {error}") from None
        ros2 = hasattr(connection.ext, "serialization_format")
        return store.deserialize_cdr if ros2 else store.deserialize_ros1

    @contextlib.contextmanager
    def _open(self) -> Iterator[list[Any]]:
        from rosbags import rosbag1, rosbag2

        try:
            with contextlib.ExitStack() as stack:
                paths = [self.path]
                if self.path.is_dir() and not (self.path / "metadata.yaml").exists():
                    paths = [file for file in self.path.iterdir() if file.suffix in STORAGE]
                kind: Any = rosbag1.Reader if _is_ros1(self.path) else rosbag2.Reader
                yield [stack.enter_context(kind(path)) for path in sorted(paths)]
        except InputError:
            raise
        except Exception as error:  # a damaged file may fail anywhere in the library
            cause = str(error).rstrip(".") or type(error).__name__
            raise InputError(self.path, f"cannot read the bag: {cause}. {_MEND}") from None


def _is_ros1(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return file.read(len(ROS1)) == ROS1 or path.suffix == ".bag"


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")
