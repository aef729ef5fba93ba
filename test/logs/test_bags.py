import math
import random
import subprocess
import sys

import pytest
from bag_writer import CUSTOM, EPOCH, write_bag

from qute_ros.logs import channel_names, every_series, overview
from qute_ros.mission import InputError, LogSpec, Origin, load_mission, to_geographic
from qute_ros.sim import simulate

ORIGIN = Origin(latitude=47, longitude=8)
HOT = ["gas_x04_y01"]
POSE, HEAT = "geometry_msgs/msg/PoseStamped", "sensor_msgs/msg/Temperature"


def survey(mission_file, position="source: pose", sensor="", drones="{alfa: }"):
    sensor = sensor or f"message: {HEAT}, field: temperature"
    text = f"""
        origin: {{latitude: 47, longitude: 8}}
        area: {{size: [80, 20], cell: 10}}
        drones: {drones}
        defaults:
          position: {{topic: where, {position}}}
          sensors: {{gas: {{topic: gas, {sensor}, test: {{type: gaussian, effect: 3}}}}}}
    """
    return mission_file(text)


def pose(time, x, y):
    return {"pose": {"position": {"x": x, "y": y}}}


def flight(kind=POSE, where=pose, space="/alfa", late=0.0, sensor=(HEAT, "temperature")):
    """Fly east along y = 15 at 10 m/s, over a source from x = 40 to 50."""
    noise = random.Random(1)
    rows = [(t / 10, f"{space}/where", kind, where(t / 10, t, 15)) for t in range(81)]
    for time in (0.013 + i / 20 for i in range(160)):
        value = noise.gauss(0, 1) + 8 * (4 <= time - late < 5)
        rows.append((time, f"{space}/gas", sensor[0], {sensor[1]: value}))
    return rows


def replay(mission, log):
    return simulate(load_mission(mission), log=log)


@pytest.mark.parametrize("storage", ["mcap", "sqlite", "humble", "ros1"])
def test_every_storage_gives_the_hot_cell_with_our_own_type(mission_file, tmp_path, storage):
    bag = write_bag(tmp_path / "b", flight(sensor=("qute_ros/msg/Reading", "value")), storage)
    summary = replay(survey(mission_file, sensor="field: value"), bag)
    assert (summary["rejected"], summary["warnings"]) == (HOT, [])
    assert summary["first_rejected"][HOT[0]]["log_time"] == pytest.approx(EPOCH + 4.5, abs=0.5)


def test_a_bag_is_read_by_any_of_its_files_and_without_its_metadata(mission_file, tmp_path):
    bag, mission = write_bag(tmp_path / "b", flight()), survey(mission_file)
    for file in bag.iterdir():
        assert replay(mission, file)["rejected"] == HOT
    (bag / "metadata.yaml").unlink()
    assert replay(mission, bag)["rejected"] == HOT


def px4(time, **fields):
    return {"timestamp": round((time + 70) * 1e6), **fields}  # since boot


def degrees(x, y, names=("latitude", "longitude"), unit=1):
    angles = to_geographic(ORIGIN, x, y)
    return {n: a if unit == 1 else round(a / unit) for n, a in zip(names, angles, strict=True)}


POSITIONS = {
    "geometry_msgs/PoseWithCovarianceStamped": lambda t, x, y: {"pose": pose(t, x, y)},
    "sensor_msgs/NavSatFix": lambda t, x, y: degrees(x, y),
    "px4_msgs/VehicleOdometry": lambda t, x, y: px4(t, pose_frame=1, position=[y, x, -5]),
    "px4_msgs/VehicleLocalPosition": lambda t, x, y: px4(t, xy_valid=True, x=y, y=x),
    "px4_msgs/VehicleGlobalPosition": lambda t, x, y: px4(
        t, lat_lon_valid=True, **degrees(x, y, ("lat", "lon"))
    ),
    "acme/Fix, fields: {latitude: lat_e7, longitude: lon_e7, scale: 1e-7, valid: satellites}": (
        lambda t, x, y: degrees(x, y, ("lat_e7", "lon_e7"), 1e-7) | {"satellites": 9}
    ),
}


def position_bag(tmp_path, message, **changes):
    kind = message.split(",")[0].replace("/", "/msg/")
    return write_bag(tmp_path / "b", flight(kind, lambda *at: POSITIONS[message](*at) | changes))


@pytest.mark.parametrize("message", POSITIONS)
def test_every_type_of_position_finds_the_cell(mission_file, tmp_path, message):
    summary = replay(survey(mission_file, f"message: {message}"), position_bag(tmp_path, message))
    assert (summary["rejected"], summary["warnings"]) == (HOT, [])


@pytest.mark.parametrize(
    ("number", "fault"),
    [
        (1, {"status": {"status": -1}}),
        (1, {"latitude": 0, "longitude": 0}),
        (1, {"latitude": 470000000}),
        (2, {"position": [math.nan] * 3}),
        (2, {"pose_frame": 2}),
        (3, {"xy_valid": False}),
        (4, {"lat_lon_valid": False}),
        (5, {"satellites": 0}),
    ],
)
def test_an_invalid_position_credits_no_cell_and_says_so(mission_file, tmp_path, number, fault):
    message = list(POSITIONS)[number]
    bag = position_bag(tmp_path, message, **fault)
    summary = replay(survey(mission_file, f"message: {message}"), bag)
    assert summary["rejected"] == []
    words = "160 of 160 readings on /alfa/gas were skipped, as the position on /alfa/where was not"
    assert any(words in warning for warning in summary["warnings"])


def test_a_px4_reset_that_moves_the_frame_credits_no_wrong_cell(mission_file, tmp_path):
    def where(time, x, y):  # by less than the drone could fly
        moved = time > 3.5
        return px4(time, xy_valid=True, x=y, y=x - 5 * moved, xy_reset_counter=int(moved))

    kind = "px4_msgs/msg/VehicleLocalPosition"
    bag = write_bag(tmp_path / "b", flight(kind, where))
    summary = replay(survey(mission_file, f"message: {kind}"), bag)
    assert summary["rejected"] == []
    assert any("/alfa/where jumped 1 time(s), by up to 5.0 m" in w for w in summary["warnings"])


def test_readings_at_an_uncertain_position_are_counted_and_not_used(mission_file, tmp_path):
    def where(time, x, y):  # it loses its fix, and drifts
        lost = time >= 3
        variances = [36.0 if lost else 1.0] + [0.0] * 35
        return {"pose": pose(time, x - 8 * (time - 3) * lost, y) | {"covariance": variances}}

    kind = "nav_msgs/msg/Odometry"
    summary = replay(
        survey(mission_file, f"message: {kind}"), write_bag(tmp_path / "b", flight(kind, where))
    )
    assert (summary["rejected"], summary["fates"]["uncertain"]) == ([], 102)
    assert any("too uncertain for a cell" in warning for warning in summary["warnings"])


def test_a_battery_swap_within_a_bag_credits_no_wrong_cell(mission_file, tmp_path):
    rows = flight(where=lambda t, x, y: pose(t, x - 30 * (t >= 3), 0))
    rows = [(time + 8 * (time >= 3), *rest) for time, *rest in rows]
    mission = survey(mission_file, "source: pose, origin: [0, 15, 0]")
    summary = replay(mission, write_bag(tmp_path / "b", rows))
    assert (summary["rejected"], summary["fates"]["restarted"]) == ([], 100)
    assert any("frame of /alfa/where may have started again" in w for w in summary["warnings"])


def test_the_missions_origin_and_delay_apply(mission_file, tmp_path):
    rows = flight(where=lambda t, x, y: pose(t, x - 100, y + 7), late=1.0)
    sensor = f"message: {HEAT}, field: temperature, delay: 1"
    mission = survey(mission_file, "source: pose, origin: [100, -7, 0]", sensor)
    assert replay(mission, write_bag(tmp_path / "b", rows))["rejected"] == HOT


def test_one_bag_serves_each_drone_in_its_namespace_and_so_do_several(mission_file, tmp_path):
    mission = survey(mission_file, drones="{alfa: , bravo: }")
    alfa, bravo = flight(late=-3), flight(space="/bravo")
    both, wanted = write_bag(tmp_path / "both", alfa + bravo), ["gas_x01_y01", *HOT]
    assert replay(mission, both)["rejected"] == wanted
    one, two = write_bag(tmp_path / "one", bravo, "ros1"), write_bag(tmp_path / "two", alfa)
    assert replay(mission, [one, two])["rejected"] == wanted
    assert replay(mission, two)["warnings"] == [
        "no log: no log holds the drone's readings, so it took none (bravo)"
    ]


def test_bags_that_share_a_sensors_topic_are_told_apart_by_the_position(mission_file, tmp_path):
    mission = survey(mission_file, drones="{alfa: , bravo: }")
    mission.write_text(mission.read_text().replace("topic: gas", "topic: /gas"))
    bags = []
    for name, rows in (("one", flight(space="/bravo")), ("two", flight(late=-3))):
        rows = [(t, "/gas" if "gas" in topic else topic, *rest) for t, topic, *rest in rows]
        bags.append(write_bag(tmp_path / name, rows))
    assert replay(mission, bags)["rejected"] == ["gas_x01_y01", *HOT]


@pytest.mark.parametrize("space", ["", "/uav7"])
def test_a_lone_drones_topics_may_be_in_any_namespace(mission_file, tmp_path, space):
    bag = write_bag(tmp_path / "b", flight(space=space))
    assert replay(survey(mission_file), bag)["rejected"] == HOT


@pytest.mark.parametrize(
    ("position", "sensor", "words"),
    [
        ("source: odometry", "", f"/alfa/where carries {POSE}, not nav_msgs/msg/Odometry"),
        ("source: pose", "field: value", f"Set `sensors.gas.message: {HEAT}`"),
        ("source: pose", f"message: {HEAT}, field: temprature", "Did you mean 'temperature'"),
        (f"message: {POSE}, fields: {{east: x, north: y}}", "", "PoseStamped has no field x"),
    ],
)
def test_a_mission_that_does_not_fit_the_bag_is_told_why(
    mission_file, tmp_path, position, sensor, words
):
    with pytest.raises(InputError, match=words):
        replay(survey(mission_file, position, sensor), write_bag(tmp_path / "b", flight()))


def test_a_missing_topic_is_named(mission_file, tmp_path):
    rows = [(t, topic.replace("where", "were"), *rest) for t, topic, *rest in flight()]
    with pytest.raises(InputError, match=r"no message on /alfa/where.*mean '/alfa/were'"):
        replay(survey(mission_file), write_bag(tmp_path / "b", rows))


def test_an_old_bag_takes_a_custom_type_from_its_msg_file(mission_file, tmp_path):
    message = list(POSITIONS)[-1]
    bag = write_bag(tmp_path / "b", flight("acme/msg/Fix", POSITIONS[message]), "humble")
    mission = survey(mission_file, f"message: {message}")
    with pytest.raises(InputError, match=r"put acme/msg/Fix\.msg in a folder beside the bag"):
        replay(mission, bag)
    (tmp_path / "acme" / "msg").mkdir(parents=True)
    (tmp_path / "acme" / "msg" / "Fix.msg").write_text(CUSTOM["acme/msg/Fix"])
    assert replay(mission, bag)["rejected"] == HOT


@pytest.mark.parametrize(("absent", "status"), [("rclpy", 0), ("rosbags", 2)])
def test_a_bag_needs_rosbags_and_no_ros(mission_file, missions, tmp_path, absent, status):
    code = (
        f"import sys; sys.modules[{absent!r}] = None; from qute_ros.cli import main; exit(main())"
    )
    bag = write_bag(tmp_path / "b", flight())
    command = [sys.executable, "-c", code, "check", survey(mission_file), "--log", bag]
    done = subprocess.run(command, cwd=missions.parents[1], capture_output=True, text=True)
    assert done.returncode == status
    assert ("pip install rosbags" in done.stderr) if status else ("160 readings" in done.stdout)


def test_a_bag_lists_its_numbers_and_tracks(tmp_path):
    rows = flight("sensor_msgs/msg/NavSatFix", POSITIONS["sensor_msgs/NavSatFix"])
    rows += [(t, "/mca", "acme/msg/Spectrum", {"counts": range(t, t + 64)}) for t in range(3)]
    bag = write_bag(tmp_path / "b", rows)
    assert channel_names(bag, LogSpec()) == {str(bag): ["/alfa/gas/temperature"]}
    for word in ("gas", "temperature", "/alfa/gas/temperature"):
        (series,) = every_series(bag, LogSpec(), [word])[0].values()
        assert len(series.values) == 160
    counts = every_series(bag, LogSpec(), ["mca/counts[40]"])[0]["/mca/counts[40]"]
    assert counts.values.tolist() == [40, 41, 42]
    track = overview(bag, ["gas"], LogSpec())[0].track
    assert [track.times[0], track.x[0], track.y[0]] == pytest.approx([EPOCH, 8, 47], abs=1e-3)


def test_the_wind_comes_from_its_topic(mission_file, tmp_path):
    mission = survey(mission_file)
    kind = "geometry_msgs/msg/Vector3"
    mission.write_text(f"{mission.read_text()}\nwind: {{topic: air, message: {kind}}}")
    rows = [*flight(), *((t, "/alfa/air", kind, {"x": 3.0}) for t in range(8))]
    wind = replay(mission, write_bag(tmp_path / "b", rows))["wind"]
    assert (wind["direction"], wind["measured"]) == (270, True)
    calm = replay(mission, write_bag(tmp_path / "c", flight()))
    assert calm["warnings"] == ["wind: in c, there is no message on air (alfa)"]
