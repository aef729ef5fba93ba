"""The map's readings, what each cell rules out, the wind, and a lone drone's page."""

import numpy as np
import pytest
from browsers import facts

from qute_ros.cli import main
from qute_ros.record import read_run
from qute_ros.report._html import write_report
from qute_ros.report._timeline import PageLimits

MISSION = """
version: 2
area: {size: [400, 30], cell: 10}
wind: {speed: 3, direction: 270}
drones:
  walker: {sensors: {field: {unit: nT, column: nT, test: {type: peak, rise: 20, side: both}}}}
"""


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    """Along y = 15, over a sloping background, with a hill at x = 105 and a hollow at 305."""
    folder = tmp_path_factory.mktemp("walk")
    x = np.arange(0, 400, 0.5)
    bumps = [np.exp(-0.5 * ((x - centre) / 3) ** 2) for centre in (105, 305)]
    noise = np.random.default_rng(1).normal(0, 1, len(x))
    values = 50_000 + x / 20 + 1400 * bumps[0] - 700 * bumps[1] + noise
    rows = [f"{k / 5},{x[k]},15,{values[k]:.2f}" for k in range(len(x))]
    (folder / "walk.csv").write_text("\n".join(["time,x,y,nT", *rows, ""]))
    (folder / "mission.yaml").write_text(MISSION)
    command = ["simulate", folder / "mission.yaml", "--log", folder / "walk.csv", "--out", folder]
    assert main(list(map(str, command))) == 0
    return folder


def colour_at(page, x, y):
    scale = (page.locator("#map").bounding_box()["width"] - 20) / 400
    read = "(map, [x, y]) => [...map.getContext('2d').getImageData(x, y, 1, 1).data]"
    return page.eval_on_selector("#map", read, [10 + x * scale, 110 + (15 - y) * scale])[:3]


def hue_at(page, x, y):
    red, _, blue = colour_at(page, x, y)
    return "red" if red > blue + 40 else "blue" if blue > red + 40 else "pale"


@pytest.mark.parametrize("most", [60_000, 50], ids=["whole", "thinned"])
def test_the_readings_show_either_sign_with_a_scale_and_a_unit(walk, show, most):
    write_report(*read_run(walk), walk, PageLimits(track_points=most))
    page = show(walk)
    assert page.is_checked("#layers [value=track]")  # a replayed log opens on its readings
    assert "field, less its background (nT)" in page.inner_text("#scale")
    assert {"0", "1,000", "-1,000"} <= set(page.locator("#scale text").all_text_contents())
    assert ("greatest of up to" in page.inner_text("#notes")) == (most == 50)

    page.check("#layers [value=cell]")
    assert [hue_at(page, x, 18.6) for x in (101.4, 301.4, 201.4)] == ["red", "blue", "pale"]
    page.fill("#find-hypothesis", "field_x10_y01")
    size, unit = facts(page)["Greatest excess"].split()
    assert (float(size.replace(",", "")), unit) == (pytest.approx(1400, rel=0.05), "nT")


def test_what_each_cell_rules_out_has_a_layer(walk, show):
    page = show(walk)
    page.check("#layers [value=limit]")
    assert "each cell rules out (nT)" in page.inner_text("#scale")
    shades = page.eval_on_selector_all("#scale rect", "all => all.map(r => r.getAttribute('fill'))")
    assert "rgb({},{},{})".format(*colour_at(page, 203, 17)) in shades
    assert "rgb({},{},{})".format(*colour_at(page, 203, 5)) not in shades  # unvisited


def test_a_lone_drone_is_compared_with_no_one(walk, show):
    page = show(walk, width=360)
    assert page.locator("#sources li.confirmed").count() == 2
    assert " nT" in page.inner_text("#sources")
    for word in ("Bonferroni", "Central BH", "Bytes", "bytes"):
        assert word not in page.inner_text("main")
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.click("#sources button:text('S1')")
    page.wait_for_selector("#map.zoomed")
    assert page.inner_text("#title") in ("field_x10_y01", "field_x30_y01")
