"""Areas with an outline: inline, or from GeoJSON, KML, KMZ and QGroundControl."""

import itertools
import math
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from drawings import (
    CELLS,
    ELL,
    FIJI,
    HOLE,
    ZURICH,
    box,
    cells,
    geojson,
    kml,
    lat_lon,
    lon_lat,
    plan,
    survey,
)
from shapely.geometry import LineString, Polygon

from qute_ros.mission import InputError, load_mission
from qute_ros.mission._grid import share, whole
from qute_ros.mission._priorities import Priority
from qute_ros.sim import simulate


@pytest.mark.parametrize(
    "text",
    [
        geojson(("Polygon", [lon_lat(ELL), lon_lat(HOLE)]), None, ("Point", [8, 47])),
        geojson(("Polygon", [lon_lat(ELL, FIJI), lon_lat(HOLE, FIJI)])),
        geojson(
            (
                "MultiPolygon",
                [[lon_lat(box(0, 0, 60, 30)), lon_lat(HOLE)], [lon_lat(box(0, 25, 30, 50))]],
            )
        ),
        kml(ELL, HOLE),
        plan(inside=[ELL], outside=[HOLE]),
        plan(inside=[ELL, box(0, 0, 500, 500)], circles=[((15, 15), 6, False)]),
        plan([survey(box(0, 0, 90, 90))], inside=[ELL], outside=[HOLE]),
        plan([survey(ELL)], outside=[HOLE], circles=[((0, 0), 900, True)]),
    ],
    ids=["geojson", "antimeridian", "multi", "kml", "fence", "fences", "clipped", "survey"],
)
def test_every_format_gives_the_same_cells_and_its_own_origin(load, text):
    mission = load("file: field", field=text)
    assert cells(mission) == CELLS
    assert mission.area.count == len(CELLS)
    origin = mission.origin.latitude, mission.origin.longitude
    assert origin in [pytest.approx((o.latitude, o.longitude), abs=2e-6) for o in (ZURICH, FIJI)]


def test_a_kmz_a_closed_path_a_corridor_and_separate_fences(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("files/other.kml", "<kml/>")
        archive.writestr("doc.kml", kml(ELL, HOLE))
    assert cells(load("file: a.kmz")) == CELLS
    chinese = kml(ELL, HOLE).replace("UTF-8", "GBK").replace("Zürich", "北京农田")
    (tmp_path / "b.kml").write_bytes(chinese.encode("gbk"))
    assert cells(load("file: b.kml")) == CELLS
    assert cells(load("file: f", f=geojson(("LineString", lon_lat(ELL))))) == CELLS | {(1, 1)}
    line = {"complexItemType": "CorridorScan", "polyline": lat_lon([[0, 0], [30, 0]])}
    corridor = load("file: f", f=plan([line | {"CorridorWidth": 20}]))
    assert cells(corridor) == set(itertools.product(range(3), (-1, 0)))
    apart = load("file: f", f=plan(inside=[box(0, 0, 10, 10), box(50, 0, 60, 10)]))
    assert cells(apart) == {(0, 0), (5, 0)}


@pytest.mark.parametrize("version", [1, 2])
def test_cells_outside_do_not_exist(load, version):
    mission = load(f"polygon: {ELL}, holes: [{HOLE}]", "drones: 3", version)
    assert cells(mission) == CELLS
    assert sorted(len(drone.block) for drone in mission.drones) == [7, 8, 8]
    for drone in mission.drones:
        assert drone.index("gas", 15, 15) is drone.index("gas", 45, 45) is None
        for x, y in drone.block.cells():
            found = drone.hypotheses["gas"][drone.index("gas", 10 * x + 1, 10 * y + 9)]
            assert found == f"gas_x{x:02}_y{y:02}"


def test_any_number_of_drones_share_an_outline_evenly(load):
    area = load(f"polygons: [{ELL}, {box(200, 0, 230, 50)}], holes: [{HOLE}]").area
    for count in range(1, area.count + 1):
        blocks = share(area, count)
        assert sorted(cell for block in blocks for cell in block.sweep()) == whole(area).cells()
        assert max(map(len, blocks)) - min(map(len, blocks)) <= 1
        assert all(block.index(*turn) is not None for block in blocks for turn in block.lawnmower())
    legs = [math.dist(a, b) for a, b in itertools.pairwise(whole(area).lawnmower())]
    assert sum(leg > 100 for leg in legs) == 1  # it crosses to the other field once


def test_a_region_in_an_outline_and_a_hole_in_a_rectangle(load):
    regions = "drones: {a: {region: [0, 0, 20, 20]}, b: {region: [20, 0, 99, 99]}}"
    assert [len(d.block) for d in load(f"polygon: {ELL}, holes: [{HOLE}]", regions).drones] == [
        3,
        14,
    ]
    assert len(load(f"size: [30, 30], holes: [{HOLE}]").hypotheses) == 8


def test_a_size_is_rounded_up_to_whole_cells(load):
    mission = load("size: [41, 25]")
    assert (mission.area.shape, len(mission.hypotheses)) == ((5, 3), 15)
    assert mission.drones[0].index("gas", 40.5, 24) == 14


def test_the_outline_is_in_the_fingerprint_and_the_mission_travels(load, tmp_path):
    def fingerprint(mission):
        return mission.agreement("f").fingerprint

    moved = load("file: f", f=kml([*ELL[:-1], [0, 51]], HOLE))
    more = "drones: 2\npriorities: [{weight: 2, region: [0, 0, 9, 9]}, {weight: 3, file: pipe}]"
    pipe = geojson(
        ("LineString", lon_lat([[1, 25], [59, 25]])), ("Polygon", [lon_lat(box(0, 40, 10, 50))])
    )
    plain, mission = load("file: f", f=kml(ELL, HOLE)), load("file: f", more, pipe=pipe)
    assert cells(moved) == cells(plain)
    assert fingerprint(moved) != fingerprint(plain)

    weights = dict(zip(sorted(CELLS), mission.agreement("f").pools["gas"].weights, strict=True))
    favoured = {cell for cell in weights if weights[cell] > 2.5 * weights[5, 0]}
    assert favoured == {(x, 2) for x in range(6)} | {(0, 4)}
    (tmp_path / "far").mkdir()
    (tmp_path / "far" / "copy.yaml").write_text(mission.to_yaml())
    assert fingerprint(load_mission(tmp_path / "far" / "copy.yaml")) == fingerprint(mission)


@pytest.mark.parametrize("pattern", ["lawnmower", "random", "search"])
def test_a_flight_over_an_outline_finds_its_source(load, pattern):
    more = f"""drones: {{a: {{flight: {{pattern: {pattern}}}}}}}\nguarantee: strict\nduration: 120
world: {{plumes: [{{center: [25, 25], radius: 8, strength: 6}}]}}"""
    summary = simulate(load(f"polygon: {ELL}, holes: [{HOLE}]", more))
    assert summary["rejected"] == ["gas_x02_y02"]
    assert len(summary["unvisited"]) <= 6 * (pattern == "random")


@pytest.mark.parametrize(
    ("area", "text", "words"),
    [
        (f"size: [9, 9], polygon: {ELL}", "", "give one of size"),
        ("polygon: [[0, 0], [50, 0]]", "", "needs 3 corners"),
        ("polygon: [[0, 0], [50, 0], [0, 50], [50, 50]]", "", "crosses itself"),
        (f"polygon: {box(0, 0, 4, 4)}", "", "centre of no 10 m cell"),
        (f"polygon: {box(0, 0, 1e6, 1e6)}", "", "larger `cell`"),
        (f"polygon: {HOLE}, holes: [{ELL}]", "", "no ground"),
        ("file: absent", "", "no such file"),
        ("file: f", "lat,lon\n1,2", "line 1: this is not GeoJSON"),
        ("file: f", "[1, 2]", "not laid out as GeoJSON"),
        ("file: f", "<kml>\n<Polygon></kml>", "line 2: this is not valid KML"),
        ("file: f", "PK\3\4", "damaged"),
        ("file: f", plan(), "no polygon"),
        ("file: f", plan(outside=[HOLE]), "no polygon, survey or inclusion"),
        ("file: f", geojson(("Point", [8, 47])), "no polygon"),
        ("file: f", geojson(("Polygon", lon_lat(ELL))), "not a list of points"),
        ("file: f", geojson(("Polygon", [box(5e5, 5e6, 6e5, 6e6)])), "EPSG:4326"),
        ("file: f", '{"type": "Point", "crs": {"properties": {"name": "EPSG:2056"}}}', "EPSG:2056"),
        ("file: f", geojson(("Polygon", [lat_lon(ELL)])), "km from the mission's origin.*swapped"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_outline_is_explained(load, area, text, words):
    with pytest.raises(InputError, match=words):
        load(area, "drones: 1\norigin: {latitude: 47.4, longitude: 8.5}", f=text)


@pytest.mark.parametrize("width", [0, 7, 60])
def test_a_priority_holds_each_cell_that_its_line_comes_near(width):
    line = np.random.default_rng(0).uniform(0, 200, (6, 2))
    centres = np.array(list(itertools.product(range(5, 200, 10), repeat=2)), float)
    priority = Priority(weight=2, line=tuple(map(tuple, line)), width=width)
    squares = [Polygon(box(x - 5, y - 5, x + 5, y + 5)) for x, y in centres]
    expected = [square.distance(LineString(line)) <= width / 2 for square in squares]
    assert priority.covers(centres, 10).tolist() == expected


def test_a_centre_on_the_edge_is_inside(load):
    assert len(load("polygon: [[5, 5], [45, 5], [5, 45]]").hypotheses) == 15


def test_a_plain_mission_loads_no_geometry(missions):
    program = f"""import sys; from qute_ros.mission import load_mission
load_mission({str(missions / "demo.yaml")!r}).agreement("f")
print(sorted({{"shapely", "pymap3d"}} & set(sys.modules)))"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
