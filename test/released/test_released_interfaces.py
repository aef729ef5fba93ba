"""Programs, scripts and launch files that were written against a release still work."""

import ast
from inspect import Parameter
from pathlib import Path

import pytest
import user_program as user
from differences import lost

ROOT = Path(__file__).parents[2]
COMMANDS = "demo swarm simulate check calibrate drone monitor report batch reproduce"


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"], indirect=True)
def test_every_public_name_takes_the_arguments_that_it_took(release):
    theirs, ours = release.call(user.names), user.names()
    assert "qute_ros.core.Agent.observe" in theirs
    if release.version != "0.1.0":
        for package, names in user.PUBLIC.items():
            assert {f"{package}.{name}" for name in names.split()} <= theirs.keys()
    assert theirs.keys() - ours.keys() == set()
    for name, old in theirs.items():
        new = ours[name]
        for parameter, (kind, default) in old.items():
            assert parameter in new, name
            assert new[parameter][0] == kind, (name, parameter)
            if default is not ...:
                assert lost(default, new[parameter][1]) == [], (name, parameter)
        ordered = [p for p, (kind, _) in old.items() if kind < Parameter.KEYWORD_ONLY]
        assert list(new)[: len(ordered)] == ordered, name
        starred = Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD
        required = {
            p for p, (kind, default) in new.items() if default is ... and kind not in starred
        }
        assert required <= old.keys(), name


@pytest.mark.slow
def test_every_attribute_and_word_of_a_test_is_still_there(release):
    mission = release.root / "config/missions/demo.yaml"
    theirs = release.call(user.attributes, mission)
    assert "Agent.dropped" in theirs
    assert theirs - user.attributes(mission) == set()


def test_every_command_takes_the_flags_that_it_took(release):
    commands = COMMANDS.split()
    if release.version != "0.1.0":
        commands.append("init")
    theirs, ours = release.call(user.flags, commands), user.flags(commands)
    assert ("simulate", "--sweep") in theirs
    assert theirs.keys() - ours.keys() == set()
    assert [key for key in ours.keys() - theirs.keys() if ours[key]["required"]] == []
    for key, old in theirs.items():
        new = ours[key]
        assert new["values"] == old["values"] or new["values"] in ("?", "+"), key
        assert new["required"] <= old["required"], key
        assert new["default"] == old["default"], key
        assert not new["choices"] or set() < old["choices"] <= new["choices"], key


def launch_arguments(path):
    """Return whether each is required. This reads the source, as the wheels have no `launch`."""
    found = {}
    for call in ast.walk(ast.parse(path.read_text())):
        if isinstance(call, ast.Call) and call.args and isinstance(call.args[0], ast.Constant):
            function = ast.unparse(call.func)
            if function == "DeclareLaunchArgument":
                defaults = [k for k in call.keywords if k.arg in ("default_value", None)]
                found[call.args[0].value] = not defaults
            elif function == "optional":
                found[call.args[0].value] = False
    return found


@pytest.mark.parametrize("name", ["drone", "swarm"])
def test_every_launch_argument_is_still_declared(release, name):
    counts = {"0.1.0": {"drone": 10, "swarm": 12}, "0.2.0": {"drone": 11, "swarm": 12}}
    theirs, ours = (launch_arguments(r / f"launch/{name}.launch.py") for r in (release.root, ROOT))
    assert len(theirs) == counts[release.version][name]
    assert theirs.keys() - ours.keys() == set()
    assert [argument for argument in ours if ours[argument] and not theirs.get(argument)] == []


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"], indirect=True)
def test_no_message_has_changed(release):
    def fields(path):
        lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
        return list(filter(None, lines))

    messages = list(release.root.glob("msg/*.msg"))
    assert len(messages) == {"0.1.0": 6, "0.2.0": 9}[release.version]
    for path in messages:
        assert fields(ROOT / "msg" / path.name) == fields(path), path.name
