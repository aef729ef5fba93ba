"""Version 2 missions, packets and stored state mean what they did in 0.2.0.

Where a search goes, and what it clears on its way, is for each release to choose. So packets are
compared byte for byte only on fixed tracks, and a search's by what a listener makes of them.
"""

import json
import textwrap

import pytest
import user_program as user
import user_program_2 as user_2
from differences import lost

from qute_ros.core import State

FIELD = """
    version: 2
    guarantee: strict
    area: {size: [60, 40], cell: 10}
    drones: 3
"""
DRAWN = """
    version: 2
    area: {file: area.json, cell: 7.3}
    priorities: [{weight: 3, file: pipe.json, width: 9}]
    drones: {a: {region: [0, 0, 114, 114]}, b: {region: [114, 114, 900, 900]}}
"""
LEVEL = """
    defaults:
      sensors:
        gas: {test: {type: gaussian, effect: 2}}
        battery: {test: gaussian, covers: channel}
"""
PEAK = """
    defaults:
      sensors:
        methane: {test: {type: peak, rise: 2%}}
        caesium: {test: {type: ratio, slack: 20%}, reference: reference}
"""
NARROW_RADIO = """
    packet_bytes: 64
    bytes_per_second: 150
    epoch_period: 40
    expected_cells: 12
"""
SEARCH = """
    defaults:
      sensors: {gas: {test: {type: gaussian, effect: 2}}}
      flight: {pattern: search}
"""
SWEEPS = [
    pytest.param(LEVEL, {}, id="level", marks=pytest.mark.slow),
    pytest.param(PEAK, {}, id="peak"),
    pytest.param(
        LEVEL + NARROW_RADIO,
        {"key": b"k" * 16, "positions": True},
        id="narrow-radio",
        marks=pytest.mark.slow,
    ),
]


@pytest.fixture
def write_mission(tmp_path):
    def write(text):
        path = tmp_path / "mission.yaml"
        path.write_text(textwrap.dedent(FIELD + text))
        return path

    return write


@pytest.mark.slow
def test_the_states_keep_their_numbers(release_0_2):
    assert release_0_2.call(user_2.state_numbers) == user_2.state_numbers()


@pytest.mark.parametrize(("text", "options"), SWEEPS)
def test_its_packets_decode_and_ours_equal_them(release_0_2, write_mission, text, options):
    path, ticks = write_mission(text), range(360)
    theirs = release_0_2.call(user_2.sweep, path, ticks, **options)
    assert len(theirs["rejected"][-1][0]) >= 2
    assert State.CLEAR in theirs["drones"][0]["states"]
    ours = user_2.sweep(path, ticks, heard=theirs["frames"], **options)
    for part in ("rejected", "ranks", "frames", "drones"):
        assert lost(theirs[part], ours[part], part)[:5] == []


@pytest.mark.parametrize(("text", "options"), SWEEPS)
def test_its_stored_state_resumes_as_it_would_have(release_0_2, write_mission, text, options):
    path, before, after = write_mission(text), range(105), range(105, 240)
    stored = release_0_2.call(user_2.sweep, path, before, **options)["stored"]
    theirs = release_0_2.call(user_2.sweep, path, after, stored=stored, **options)
    assert theirs["rejected"][0][0], "it must remember a find"
    assert theirs["ranks"][-1] != theirs["ranks"][0], "it must go on testing"
    ours = user_2.sweep(path, after, stored=stored, **options)
    for part in ("rejected", "ranks", "frames", "drones"):
        assert lost(theirs[part], ours[part], part)[:5] == []


@pytest.mark.parametrize("searcher", [pytest.param("theirs", marks=pytest.mark.slow), "ours"])
def test_both_make_the_same_map_of_a_searchs_packets(release_0_2, write_mission, searcher):
    path, ticks = write_mission(SEARCH), range(300)
    if searcher == "theirs":
        frames = release_0_2.call(user_2.search, path, ticks)["frames"]
    else:
        frames = user_2.search(path, ticks)["frames"]
    theirs = release_0_2.call(user_2.listen, path, frames)
    assert theirs[-1]["finished"]
    assert theirs[-1]["states"].count(State.REJECTED) == 2
    assert theirs[-1]["dropped"] == {}
    assert lost(theirs, user_2.listen(path, frames))[:5] == []


@pytest.mark.slow
def test_we_finish_a_search_that_it_began(release_0_2, write_mission):
    path = write_mission(SEARCH)
    begun = release_0_2.call(user_2.search, path, range(40))
    resumed = user_2.search(path, [], stored=begun["stored"])
    ended = user_2.search(path, range(40, 340), stored=begun["stored"])
    for theirs, ours, final in zip(
        begun["drones"], resumed["drones"], ended["drones"], strict=True
    ):
        assert theirs["staked"] > 0
        assert not theirs["finished"]
        for part in ("p_values", "staked"):
            assert lost(theirs[part], ours[part], part) == []
        assert final["finished"]
        assert final["states"].count(State.REJECTED) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["methane", "radiation", "search"])
def test_its_missions_still_find_something_and_their_summaries_lose_no_key(release_0_2, name):
    path = release_0_2.root / f"config/missions/{name}.yaml"
    theirs, ours = release_0_2.call(user.simulated, path, {}), user.simulated(path, {})
    assert theirs["rejected"]
    assert ours["rejected"]
    assert theirs.keys() - ours.keys() == set()


@pytest.mark.slow
def test_a_drawn_area_keeps_its_cells_and_digest(release_0_2, tmp_path):
    def ring(*corners):
        return [[8.5 + x / 75_000, 47.4 + y / 111_000] for x, y in (*corners, corners[0])]

    field, inner = (
        ring((0, 0), (230, 20), (200, 190), (10, 160)),
        ring((50, 50), (90, 50), (70, 90)),
    )
    drawings = {
        "area.json": {"type": "MultiPolygon", "coordinates": [[field], [inner]]},
        "pipe.json": {"type": "LineString", "coordinates": field[::2]},
    }
    for name, drawing in drawings.items():
        (tmp_path / name).write_text(json.dumps(drawing))
    (path := tmp_path / "mission.yaml").write_text(textwrap.dedent(DRAWN + LEVEL))
    assert release_0_2.call(user_2.cells_and_fingerprint, path) == user_2.cells_and_fingerprint(
        path
    )
