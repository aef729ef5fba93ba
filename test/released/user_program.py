"""What a user's program sees of whichever qute_ros it imports. It uses only released names.

The tests call these functions here, and in a process that has a released commit on its path.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
from unittest import mock

import numpy as np

import qute_ros
from qute_ros.cli import main
from qute_ros.core import Packet, SequentialTest
from qute_ros.core.sequential import TESTS
from qute_ros.mission import load_mission
from qute_ros.sim import simulate

PACKET = ("version", "fingerprint", "sender", "epoch", "count", "entries", "tag")
# What docs/python.md calls public. From 0.2.0, `__all__` also has names for the other packages.
PUBLIC = {
    "qute_ros": "__version__",
    "qute_ros.cli": "main",
    "qute_ros.core": "Agent Agreement Packet Sensor SequentialTest State Tick bh p_ranks qute",
    "qute_ros.core.sequential": "TESTS Auto Bernoulli EValue Empirical Gaussian GaussianMixture "
    "PValue Peak Poisson Ratio SequentialTest Student",
    "qute_ros.mission": "InputError Mission load_mission",
    "qute_ros.sim": "simulate",
}


def location():
    return qute_ros.__file__


def meanings(paths):
    """Return all that each mission file comes to, with the defaults filled in."""
    return {
        mission.path.name: {
            "fingerprint": mission.agreement("monday").fingerprint,
            **_plain(mission),
        }
        for mission in map(load_mission, paths)
    }


def _plain(value):
    if dataclasses.is_dataclass(value):
        names = (f.name for f in dataclasses.fields(value) if not f.name.startswith("_"))
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, tuple | list) else value


def simulated(path, changes):
    return simulate(load_mission(path, changes))


def command(*words):
    return main(list(map(str, words)))


def fly(path, ticks, *, key=b"", stored=None, heard=None):
    """Drive a mission's Agents with seeded readings, over a ring that loses a packet in three.

    They resume from `stored`, and hear the packets of `heard` in place of each other's.
    """
    mission = load_mission(path)
    agreement, states, agents = mission.agreement("monday"), {}, []
    for name in (drone.name for drone in mission.drones):

        def save(epoch, state, name=name):
            states[name] = epoch, state

        agents.append(mission.agent(name, agreement, key=key, save=save))
        if stored:
            agents[-1].resume(*stored[name])
    packets, rejected = [], []
    for tick in ticks:
        rng = np.random.default_rng(tick)
        for drone, agent in zip(mission.drones, agents, strict=True):
            for sensor, names in drone.hypotheses.items():
                index = tick // 5 % len(names)
                value = _reading(sensor, tick, index, rng)
                agent.observe(sensor, value, index, stamp=tick + 1, time=tick / 5)
        results = [agent.tick() for agent in agents]
        sent = [{field: getattr(r.packet, field) for field in PACKET} for r in results]
        for i, packet in enumerate(heard[len(packets)] if heard else sent):
            if rng.random() > 1 / 3:
                agents[i - 1].receive(Packet(**packet))
        packets.append(sent)
        rejected.append([[agreement.hypotheses[i] for i in r.rejected] for r in results])
    return {
        "packets": packets,
        "rejected": rejected,
        "states": states,
        "p_values": np.concatenate([agent.p_values for agent in agents]).tolist(),
        "dropped": sum(agent.dropped.total() for agent in agents),
    }


def _reading(sensor, tick, index, rng):
    """Every third cell has a signal throughout, and each channel one from tick 300."""
    late = tick >= 300
    if sensor == "hits":
        return float(rng.random() < 0.03 + 0.3 * late)
    if sensor == "counts":
        return float(rng.poisson(1 + late))
    if sensor == "reported":
        return 1 - tick / 360
    if sensor.startswith("drifting"):
        return 20 * np.sin(tick / 90) + rng.normal() + 9 * max(tick - 300, 0)
    return rng.normal() + (index % 3 == 0 if sensor == "gas" else 2 * late)


def names():
    """Return each public name, and each public member of a class, with its parameters if any."""
    found = {}
    for package, public in PUBLIC.items():
        module = importlib.import_module(package)
        for name in set(public.split()) & set(dir(module)):
            value = getattr(module, name)
            found[f"{package}.{name}"] = _parameters(value)
            for member in _members(value):
                found[f"{package}.{name}.{member}"] = _parameters(getattr(value, member, None))
    return found


def _members(value):
    if not inspect.isclass(value):
        return []
    members = set(dir(value))
    if value.__name__ in ("Peak", "Ratio"):  # their other methods are only for the Agent
        members = set(dir(SequentialTest))
    members.update(getattr(value, "__dataclass_fields__", ()))
    return [member for member in members if not member.startswith("_")]


def attributes(path):
    """Return the public attributes that only an instance has, and the words of the tests."""
    mission = load_mission(path)
    agreement = mission.agreement("monday")
    agent = mission.agent(mission.drones[0].name, agreement)
    found = {f"TESTS[{word}] is {test.__name__}" for word, test in TESTS.items()}
    for instance in (agreement, agent):
        public = [name for name in dir(instance) if not name.startswith("_")]
        found.update(f"{type(instance).__name__}.{name}" for name in public)
    return found


def _parameters(value):
    """Return each parameter's kind and default, in order. No default is `...`."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return {}
    return {
        p.name: (p.kind, ... if p.default is p.empty else _plain(p.default))
        for p in parameters
        if not p.name.startswith("_")
    }


def flags(commands):
    """Return what each command's arguments take: flags by name, and the others by position."""
    found = {}
    for word in commands:
        catch = mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        )
        with catch as parse, contextlib.suppress(SystemExit):
            main([word])
        actions = parse.call_args.args[0]._subparsers._group_actions[0].choices[word]._actions
        places = iter(range(len(actions)))
        for action in actions:
            for name in action.option_strings or [next(places)]:
                found[word, name] = {
                    "values": action.nargs,
                    "required": action.required,
                    "default": action.default or None,
                    "choices": set(action.choices or ()),
                }
    return found
