"""finds.kml and finds.gpx, as fastkml and gpxpy read them."""

import json

import fastkml
import gpxpy
import numpy as np
import pytest
from fastkml.utils import find_all
from fastkml.validator import validate

from qute_ros.mission import Origin, to_local


def placemarks_in(folder):
    validate(file_to_validate=folder / "finds.kml")  # against OGC's schema
    document = fastkml.KML.parse(folder / "finds.kml")
    return {mark.name: mark for mark in find_all(document, of_type=fastkml.Placemark)}


def gpx_in(folder):
    return gpxpy.parse((folder / "finds.gpx").read_text("utf-8"))


@pytest.fixture
def leaks(survey):
    """The survey with readings along a track, a unit, and a second find that is only a lead."""
    survey[0]["units"] = {"gas": "ppm"}
    survey[-6]["p"][2] = 0.04
    points = [[x, x, 15, 2, 1, 2 + 5 * (12 < x < 18), None, None, None] for x in range(60)]
    track = {"type": "track", "t": 5, "drone": 2, "epoch": 0, "sensor": "gas", "points": points}
    return [*survey[:-1], track, survey[-1]]


@pytest.mark.parametrize("longitude", [8.5456, 179.9998])
def test_each_source_has_its_place_radius_and_strength(report, leaks, longitude):
    leaks[0]["origin"]["longitude"] = longitude
    folder, origin = report(leaks), Origin(**leaks[0]["origin"])
    sources = json.loads((folder / "summary.json").read_text())["sources"]
    placemarks, waypoints = placemarks_in(folder), gpx_in(folder).waypoints
    assert [waypoint.name for waypoint in waypoints] == ["S1", "S2 lead"]
    assert [waypoint.type for waypoint in waypoints] == ["confirmed", "lead"]
    assert f"Strength {sources[0]['strength']:+g} ppm" in waypoints[0].description

    for source, waypoint in zip(sources, waypoints, strict=True):
        place = pytest.approx((source["longitude"], source["latitude"]), abs=1e-8)
        placemark = placemarks[waypoint.name]
        assert (waypoint.longitude, waypoint.latitude) == place
        assert (placemark.geometry.x, placemark.geometry.y) == place
        in_kml = {data.name: data.value for data in placemark.extended_data.elements}
        assert in_kml == {e.tag.partition("}")[2]: e.text for e in waypoint.extensions}
        assert float(in_kml["radius"]) == source["radius"]
        assert json.loads(in_kml.get("strength", "null")) == source["strength"]

        east, north = np.array(placemarks[f"{waypoint.name} radius"].geometry.coords).T
        x, y, _ = to_local(origin, north, east, origin.altitude)
        distances = np.hypot(x - source["x"], y - source["y"])
        np.testing.assert_allclose(distances, source["radius"], atol=0.01)
        assert abs(east).max() <= 180


def test_earlier_epochs_and_fixed_sensors_are_not_left_out(report, lines):
    names = [waypoint.name for waypoint in gpx_in(report(lines)).waypoints]
    assert names[:2] == ["S1", "mast_gas"]
    assert "S1 epoch 0" in names


def test_a_file_with_no_source_says_that_nothing_was_searched(report, lines):
    folder = report(lines[:1])
    assert placemarks_in(folder) == {}
    assert "Nothing was searched" in gpx_in(folder).description
    assert "stopped early" in gpx_in(folder).description


def test_names_stay_text(report, leaks):
    leaks[0] |= {"name": "Zürich ]]> <b>&\x07", "units": {"gas": "<i>"}}
    folder = report(leaks)
    assert gpx_in(folder).name == "Zürich ]]> <b>&\ufffd"
    assert "&lt;i&gt;" in placemarks_in(folder)["S1"].description  # which viewers read as HTML


def test_with_no_origin_there_are_none(report, leaks):
    leaks[0]["origin"] = None
    assert not list(report(leaks).glob("finds.*"))
