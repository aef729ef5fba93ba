"""No goal lies in a hole or outside the outline, and a hole that removes no cell is reported."""

import itertools
import math

import numpy as np
import pytest
from drawings import ELL, HOLE, box, cells, kml, lon_lat
from shapely.geometry import Point, Polygon

from qute_ros.cli import main
from qute_ros.core.search._patterns import grid, one_pass, zigzag

FIELD = box(0, 0, 60, 60)
SLOT = box(26, 6, 34, 54)  # between two columns of centres, and over the middle
SMALL = "removes no cell"


def routes(mission):
    return [mission._survey.route(number) for number in range(len(mission.drones))]


def test_no_waypoint_lies_in_a_hole_or_beyond_an_edge_that_cuts_through_cells(load):
    outline = [[0, 0], [60, 0], [57, 38], [3, 59]]
    mission = load(f"polygon: {outline}, holes: [{SLOT}]")
    ground = Polygon(outline).difference(Polygon(SLOT)).buffer(1e-9)
    layout = mission.site().layout

    def strays(holds):
        points = []
        for cell in range(len(mission.hypotheses)):
            points += grid(layout, holds, cell) + zigzag(layout, holds, cell, (1.0, 2.0))
            points += one_pass(layout, holds, cell, (0.0, 0.0), (2.0, 1.0))
        return sum(not ground.contains(Point(point)) for point in points)

    assert strays(None) > 50
    assert strays(routes(mission)[0].ground.holds) == 0


@pytest.mark.parametrize(
    ("area", "ground"),
    [
        (f"polygon: {FIELD}, holes: [{SLOT}]", Polygon(FIELD, [SLOT])),
        (f"polygon: {ELL}, holes: [{HOLE}]", Polygon(ELL, [HOLE])),
        (f"polygon: {box(0, 4.9, 90, 5.1)}", Polygon(box(0, 4.9, 90, 5.1))),
        ("size: [90, 10]", Polygon(box(0, 0, 90, 10))),
    ],
)
@pytest.mark.parametrize("drones", [1, 4, 9])
def test_the_drones_meet_on_the_ground_each_at_its_own_place(load, area, ground, drones):
    places = [route.meeting for route in routes(load(area, f"drones: {drones}"))]
    assert all(ground.distance(Point(place)) < 1e-6 for place in places)
    assert all(math.dist(*pair) > 1 for pair in itertools.combinations(places, 2))


def test_a_rendezvous_that_is_stated_off_the_area_is_kept(load):
    flight = "{flight: {rendezvous: {time: 9, position: [-40, 0]}}}"
    mission = load(f"polygon: {FIELD}", f"drones: {{a: {flight}, b: {flight}}}")
    np.testing.assert_allclose(
        [r.meeting for r in routes(mission)], [(-35, 0), (-45, 0)], atol=1e-9
    )


def test_a_hole_that_removes_no_cell_is_named(load):
    beyond = box(70, 0, 72, 2)
    mission = load(f"polygon: {FIELD}, holes: [{HOLE}, {SLOT}, {beyond}]")
    (warning,) = mission.area.warnings
    assert f"{SMALL}: hole 2. " in warning
    assert len(cells(mission)) == 35
    (warning,) = load("file: f", f=kml(FIELD, SLOT)).area.warnings
    assert f"{SMALL}: hole 1 of " in warning
    assert load("file: f", f=kml(FIELD, HOLE)).area.warnings == ()


def test_init_and_check_do_not_call_a_small_obstacle_cut_out(tmp_path, capsys):
    text = ""
    for name, ring in {"field": FIELD, "pond": HOLE, "mast": box(38, 38, 42, 42)}.items():
        corners = " ".join(f"{lon},{lat}" for lon, lat in lon_lat(ring))
        edge = f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"
        polygon = f"<Polygon><outerBoundaryIs>{edge}</outerBoundaryIs></Polygon>"
        text += f"<Placemark><name>{name}</name>{polygon}</Placemark>"
    drawing, mission = tmp_path / "farm.kml", str(tmp_path / "m.yaml")
    drawing.write_text(f"<kml><Document>{text}</Document></kml>")
    for command in (["init", mission, f"--area={drawing}", "--cell=10"], ["check", mission]):
        assert main(command) == 0
        said = " ".join(capsys.readouterr().out.split())
        assert "Cut out: 'pond' (100 m^2)." in said
        assert "Too small to cut out a cell, and so flown over: 'mast'" in said
        assert f"{SMALL}: 'mast'." in said
