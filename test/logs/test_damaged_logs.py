"""Recordings as a pulled battery leaves them."""

import gzip
import random
import shutil
import sqlite3

import numpy as np
import pytest
from bag_writer import write_bag
from flights import (
    LEAKS,
    bag_rows,
    flight,
    leaks_in,
    map_it,
    qute,
    write_dataflash,
    write_gpx,
    write_part,
    write_table,
    write_telemetry,
    write_ulog,
)

from qute_ros.logs import load_recording
from qute_ros.logs.bag._storage import zstd
from qute_ros.mission import InputError, load_mission


def contents(folder):
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()}


def packed(path):
    (target := path.with_name(f"{path.name}.zstd")).write_bytes(zstd().compress(path.read_bytes()))
    path.unlink()
    return target


def cut(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])


def test_a_sqlite_bag_is_read_with_its_write_ahead_log(tmp_path):
    source = write_part(tmp_path / "source" / "bag_0.db3", flight())
    database = sqlite3.connect(source)
    late = database.execute("SELECT * FROM messages WHERE id > 600").fetchall()
    database.executescript("DELETE FROM messages WHERE id > 600; VACUUM; PRAGMA journal_mode=wal")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
    database.commit()
    bag = shutil.copytree(source.parent, tmp_path / "bag")  # while the recorder has it open
    database.close()
    before = contents(bag)
    summary = map_it(tmp_path, [bag])
    assert (leaks_in(summary), summary["fates"]["received"]) == (LEAKS, 500)
    assert "bag_0.db3 was never closed" in summary["warnings"][0]
    assert contents(bag) == before


@pytest.mark.parametrize("suffix", [".mcap", ".db3"])
def test_any_mix_of_parts_is_read_and_each_loss_is_told(tmp_path, suffix):
    bag = tmp_path / "bag"
    parts = [write_part(bag / f"b_{k}{suffix}", flight(8 * k, 8 * k + 8)) for k in range(13)]
    packed(parts[2])
    parts[5].unlink()
    parts[7].write_bytes(b"")
    cut(packed(shutil.copy(parts[10], tmp_path / parts[10].name)), 0.5)
    (tmp_path / f"{parts[10].name}.zstd").rename(bag / f"{parts[10].name}.zstd")
    cut(parts[12], 0.4)
    (bag / "metadata.yaml").write_text("rosbag2_bagfile_information: {relative_file_paths: [x]}")
    before = contents(bag)
    summary = map_it(tmp_path, [bag])
    assert leaks_in(summary) == LEAKS
    (warning,) = (text for text in summary["warnings"] if text.startswith("damaged"))
    assert f"b_5{suffix} is missing: 8.18 s are lost" in warning
    assert f"b_7{suffix} is cut short, and empty: 8.18 s are lost" in warning
    assert f"b_12{suffix} is cut short" in warning
    assert "b_10" not in warning
    assert contents(bag) == before


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE", "STORAGE"])
def test_a_compressed_bag_needs_no_metadata_and_is_unpacked_once(tmp_path, monkeypatch, mode):
    bag = write_bag(tmp_path / "bag", bag_rows(flight()), compress=mode)
    (bag / "metadata.yaml").unlink()
    summary = map_it(tmp_path, [bag])
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])
    made, decompressor = [], zstd().ZstdDecompressor
    monkeypatch.setattr(
        zstd(), "ZstdDecompressor", lambda **kw: made.append(kw) or decompressor(**kw)
    )
    load_recording(load_mission(tmp_path / "mission.yaml"), bag)
    assert made.count({}) == (mode != "MESSAGE")


def test_topics_too_large_to_keep_are_read_again(tmp_path, monkeypatch):
    monkeypatch.setattr("qute_ros.logs.bag._messages._MOST_KEPT", 30_000)
    assert leaks_in(map_it(tmp_path, [write_bag(tmp_path / "bag", bag_rows(flight()))])) == LEAKS


def test_metadata_that_counts_no_message_is_not_believed(tmp_path):
    bag = write_bag(tmp_path / "bag", bag_rows(flight()), "sqlite")
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("message_count: 500", "message_count: 0"))
    assert leaks_in(map_it(tmp_path, [bag])) == LEAKS


@pytest.mark.parametrize("storage", ["mcap", "sqlite", "ros1"])
@pytest.mark.parametrize("before", [40.0, -1.7e9], ids=["back", "on from 1973"])
def test_a_clock_that_steps_moves_no_find(tmp_path, storage, before):
    rows = bag_rows(flight(), lambda t: t + before * (t < 50))
    summary = map_it(tmp_path, [write_bag(tmp_path / "bag", rows, storage, in_order=True)])
    assert (leaks_in(summary), summary["time"] < 120) == (LEAKS, True)
    assert [warning[:6] for warning in summary["warnings"]] == ["clock:"]


def test_a_bag_that_was_written_topic_by_topic_has_no_step(tmp_path):
    rows = bag_rows(flight())
    summary = map_it(tmp_path, [write_bag(tmp_path / "b", rows[::2] + rows[1::2], in_order=True)])
    assert (leaks_in(summary), summary["warnings"]) == (LEAKS, [])


def table(path):
    rows = [(f"{t:.1f}", f"{lat:.8f}", f"{lon:.8f}", f"{g:.4f}") for t, lat, lon, g in flight()]
    return write_table(path, "time,lat,lon,gas", rows)


def packed_table(path):
    path.write_bytes(gzip.compress(table(path).read_bytes()))
    return path


WRITERS = {
    "f.csv": table,
    "f.csv.gz": packed_table,
    "f.gpx": lambda path: write_gpx(path, flight()),
    "f.mcap": lambda path: write_part(path, flight()),
    "chunks.mcap": lambda path: write_part(path, flight(), compress="STORAGE"),
    "f.mcap.zstd": lambda path: packed(write_part(path.with_suffix(""), flight())),
    "f.db3": lambda path: write_part(path, flight()),
    "f.bag": lambda path: write_part(path, flight()),
    "lz4.bag": lambda path: write_part(path, flight(), compress="LZ4"),
    "f.ulg": lambda path: write_ulog(path, flight()),
    "f.bin": lambda path: write_dataflash(path, flight()),
    "f.log": lambda path: write_dataflash(path, flight()),
    "f.tlog": lambda path: write_telemetry(path, flight()),
}


@pytest.mark.parametrize("cuts", [6, pytest.param(120, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", WRITERS)
def test_a_log_cut_at_any_byte_is_shorter_with_a_warning_or_is_refused(tmp_path, name, cuts):
    """Half of the cuts leave zeros in place of the rest, as a file system may."""
    (tmp_path / "logs").mkdir()
    logs = [log := WRITERS[name](tmp_path / "logs" / name)]
    if name == "f.gpx":
        readings = [(1_800_000_000 + t, gas) for t, _, _, gas in flight()]
        logs.append(write_table(tmp_path / "card.csv", "time,gas", readings))
    assert qute("init", tmp_path / "m.yaml", *(f"--log={log}" for log in logs)) == 0
    mission, data = load_mission(tmp_path / "m.yaml"), log.read_bytes()
    whole, chance, shorter = load_recording(mission, logs), random.Random(cuts), 0
    assert not whole.concerns

    for k in range(cuts):
        size = chance.randrange(len(data)) if k % 6 else chance.randrange(200)
        is_zeroed = k % 2
        # A table that ends with a line is a whole table, and one row shows no usual width.
        seems_whole = b"\n" in data[size - 1 : size + 1] or data[:size].count(b"\n") <= 1
        if name == "f.csv" and seems_whole and not is_zeroed:
            continue
        log.write_bytes(data[:size].ljust(len(data) * is_zeroed, b"\0"))
        try:
            rest = load_recording(mission, logs)
        except InputError as error:
            assert str(error).startswith(str(tmp_path)), size  # noqa: PT017
            continue
        rows, original = rest.rows, whole.rows[: len(rest.rows)]
        assert rows["value"].tolist() == original["value"].tolist(), size
        is_placed = rows["where"] >= 0
        np.testing.assert_allclose(rows["x"][is_placed], original["x"][is_placed], atol=0.01)
        if is_placed.sum() < (whole.rows["where"] >= 0).sum():
            shorter += 1
            assert {"damaged", "rows", "skipped"} & rest.concerns.get(0, {}).keys(), size
    assert shorter or name in ("chunks.mcap", "f.mcap.zstd")  # these are one block
