"""The one plan of processes behind both `qute swarm` and the launch files."""

from __future__ import annotations

import math
import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from qute_ros._errors import InputError, SetupError, suggest
from qute_ros.bringup import gazebo
from qute_ros.bringup._network import MAX_PROCESSES, Domain, check_middleware, loopback_environment
from qute_ros.bringup._process import Process
from qute_ros.links import parse_link
from qute_ros.live import free_address
from qute_ros.logs import Logs, load_recording, logs_parameter
from qute_ros.mission import Mission, check_flight_id, new_flight_id, read_key
from qute_ros.record import archive_results, default_folder, empty_run, flight_folder
from qute_ros.report import basemap_for
from qute_ros.sim import make_scene

SIMULATORS = ("builtin", "gazebo", "gazebo-classic")
SHARED_TOPIC = "/prank"

_MOST_ALONE = 24  # drones that each get a process; larger swarms share
_DRONES_A_PROCESS = 25
# NumPy would start a thread a core in each process, and no node has work for them.
NODE_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Plan:
    """What to start, and the environment to add to each. Keep it while the run lasts."""

    processes: list[Process]
    env: dict[str, str]
    domain: Domain
    flight: str
    out: Path
    folder: Path  # the flight's own files


def plan_swarm(
    mission: Mission,
    *,
    sim: str = "builtin",
    log: Logs | None = None,
    out: str | os.PathLike[str] | None = None,
    flight: str | None = None,
    domain: Domain | None = None,
    processes: int | None = None,
    gui: bool = False,
    serve: str | None = None,
    basemap: str | None = None,
    basemap_credit: str | None = None,
) -> Plan:
    """Check a simulated run, write its files, and return its plan.

    `processes` is the number that the drone nodes share. `serve` is the live map's [HOST:]PORT,
    and `basemap` an MBTiles file or a tile URL.
    """
    if sim not in SIMULATORS:
        raise InputError("sim", f"there is no simulator {sim!r}. {suggest(sim, SIMULATORS)}")
    if log and sim != "builtin":
        raise InputError("log", f"a log is replayed by the builtin simulator, not by {sim}")
    recording = load_recording(mission, log) if log else None
    mission = mission.expecting(recording.cells if recording else None)
    scene = make_scene(mission, recording)
    read_key(mission.key_file)
    check_middleware()
    map_options = _map_options(mission, serve, basemap, basemap_credit)
    groups = _groups([drone.name for drone in mission.drones], processes)
    flight = check_flight_id(flight or new_flight_id())
    out = Path(out or default_folder(flight)).absolute()
    if (out / "flights" / flight).exists():
        raise InputError(out, f"it holds a flight {flight} already. Give each flight a new id")
    domain = domain or Domain()

    folder = flight_folder(out, flight)
    try:
        simulator = [] if sim == "builtin" else gazebo.processes(sim, mission, folder, gui=gui)
        archive_results(out)
    except (InputError, SetupError):
        shutil.rmtree(folder)  # nothing flew, and it is new
        raise
    copy = folder / "mission.yaml"
    copy.write_text(mission.to_yaml(), encoding="utf-8")

    # A log is replayed in lockstep, so no reading can be lost. Otherwise the clock only has to
    # stay near the drones, and they need report less often.
    if log:
        period = lead = 0.0
    else:
        period = 0.4 if len(groups) == len(mission.drones) else 1.0
        lead = period + 2 / mission.rate
    drone = {"flight": flight, "state_dir": str(folder.parent), "simulated": True}
    world = {"log": logs_parameter(log), "use_sim_time": bool(simulator)}
    shared = {"mission": str(copy), "use_sim_time": True}
    drone_file = write_parameters(folder / "drone.yaml", shared | drone | {"status_period": period})
    monitor = [str(copy), f"--out={out}", f"--flight={flight}", f"--sim={sim}", *map_options]
    monitor.append(f"--duration={scene.duration}")
    if log:
        monitor.append(f"--log-start={scene.log_start}")
    plan = [
        *simulator,
        _node("world", write_parameters(folder / "world.yaml", shared | world | {"lead": lead})),
        _node("radio", write_parameters(folder / "radio.yaml", shared)),
        _node("pilot", write_parameters(folder / "pilot.yaml", shared | {"use_sim_time": False})),
        Process("monitor", [sys.executable, "-m", "qute_ros", "monitor", *monitor], last=True),
        *(_node("drone", drone_file, names) for names in groups),
    ]
    env = loopback_environment(domain.number, len(plan), folder) | NODE_ENVIRONMENT
    return Plan(plan, env | {"ROS_LOG_DIR": str(folder / "logs")}, domain, flight, out, folder)


def drone_parameters(
    mission: Mission,
    name: str,
    flight: str,
    *,
    state_dir: str = "",
    key_file: str = "",
    link: str = "",
) -> dict[str, object]:
    """Check the settings of one drone on real hardware, and return its node's parameters.

    What was not given is left out, so that a bringup's own parameters hold.
    """
    paths = {"state_dir": state_dir, "key_file": key_file}
    paths = {name: os.path.abspath(os.path.expanduser(p)) for name, p in paths.items() if p}
    read_key(paths.get("key_file"))
    if link:
        parse_link(link).require()
    return {
        "mission": str(mission.path.absolute()),
        "drone": mission.drone(name).name,
        "flight": check_flight_id(flight),
        **paths,
        **({"link": link} if link else {}),
    }


def hardware_drone(
    parameters: Mapping[str, object], topic: str, folder: Path, others: Sequence[str] = ()
) -> Process:
    """Return one real drone's process, which talks on its link or else on one shared topic.

    `others` are more drones for the same process, so that they can share a serial port.
    """
    names = [str(parameters["drone"]), *others]
    shared = {**parameters, "drone": ""} if others else parameters
    node = _node("drone", write_parameters(folder / f"{names[0]}.yaml", shared), names)
    remaps = []
    if "link" not in parameters:
        remaps = ["-r", f"prank_out:={topic}", "-r", f"prank_in:={topic}"]
    return Process(node.name, [*node.argv, *remaps], NODE_ENVIRONMENT)


def _map_options(
    mission: Mission, serve: str | None, basemap: str | None, credit: str | None
) -> list[str]:
    """Check the settings of the map, and return them as the monitor's options."""
    options = [] if serve is None else [f"--serve={free_address(serve)}"]
    if basemap or credit:
        basemap_for(empty_run(mission).header, basemap, credit)
        options += [f"--basemap={basemap}", f"--basemap-credit={credit or ''}"]
    return options


def _node(kind: str, parameters: Path, names: Sequence[str] = ()) -> Process:
    argv = [sys.executable, "-m", "qute_ros.nodes", kind, *names]
    if not names:
        title = kind
    elif len(names) == 1:
        title = names[0]
    else:
        title = f"{names[0]}-{names[-1]}"
    return Process(
        title, [*argv, "--ros-args", "--params-file", str(parameters)], essential=kind == "world"
    )


def write_parameters(path: Path, parameters: Mapping[str, object]) -> Path:
    """Write parameters to a file. Quoted there, a user's text stays text."""
    lines = ["/**:", "  ros__parameters:"]
    for name, value in parameters.items():
        style = '"' if isinstance(value, str) else None
        text = yaml.safe_dump(value, default_style=style, width=math.inf, allow_unicode=True)
        lines.append(f"    {name}: {text.splitlines()[0]}")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def _groups(names: list[str], processes: int | None) -> list[list[str]]:
    if processes is None:
        processes = len(names)
        if len(names) > _MOST_ALONE:
            processes = math.ceil(len(names) / _DRONES_A_PROCESS)
    count = min(processes, len(names))
    if not 1 <= count <= MAX_PROCESSES - 6:
        cause = f"the drones need 1 to {MAX_PROCESSES - 6} processes, not {count}"
        raise InputError("processes", f"{cause}. `qute simulate` takes much larger swarms")
    return [names[i * len(names) // count : (i + 1) * len(names) // count] for i in range(count)]
