"""report.html, in a real headless Chromium."""

import io
import itertools

import numpy as np
import pytest
from browsers import facts
from PIL import Image

from qute_ros.cli import main
from qute_ros.record._log import read_run
from qute_ros.report._html import write_report
from qute_ros.report._timeline import PageLimits
from qute_ros.sim._monte_carlo import estimate


def seek(page, time):
    page.eval_on_selector(
        "#time", "(e, time) => { e.value = time; e.dispatchEvent(new Event('input')); }", time
    )


def rows(page):
    return [row.split("\t") for row in page.locator("#details tbody tr:visible").all_inner_texts()]


def without(lines, *kinds):
    return [line for line in lines if line["type"] not in kinds]


def cells_only(lines):
    """Make the map exactly the 60 m by 20 m area, and return where a point of it is drawn."""
    table = lines[0]["hypotheses"]
    table["places"][0], table["places"][-1] = [55.0, 15.0], [55.0, 15.0]
    table["is_cell"] = [True] * len(table["names"])
    for line in lines:
        if line["type"] == "frame":
            line["xy"] = [[40, 10], [50, 10], [20, 10]]

    def on_map(page, x, y):
        scale = (page.locator("#map").bounding_box()["width"] - 20) / 60
        return {"x": 10 + x * scale, "y": 10 + (20 - y) * scale}

    return on_map


def use_everything(page):
    """Look at the swarm, a drone and a hypothesis, at the start, midway and at the end."""
    end = float(page.get_attribute("#time", "max"))
    name = page.locator("#names option").last.get_attribute("value")
    for select in (
        lambda: page.select_option("#find-drone", index=2),
        lambda: page.fill("#find-hypothesis", name),
        lambda: page.press("#map", "Escape"),
    ):
        select()
        for time in (0, end / 2, end):
            seek(page, time)
            shown = page.eval_on_selector("main", "main => main.innerHTML")
            assert not any(word in shown for word in ("NaN", "undefined", "null", "Infinity"))


def test_the_page_agrees_with_the_log_at_every_moment(report, show, lines):
    page = show(report(lines))
    assert (
        page.inner_text("h1") == "3 confirmed finds, in 13 of 14 cells and channels, in epoch 1. "
        "1 earlier epoch had finds"
    )
    assert page.locator("#result tbody td").all_inner_texts() == ["13", "0", "1"] * 3
    assert "at most 20% of the cells found" in page.inner_text("#guarantee")
    assert "8,849 bytes" in page.inner_text("main")
    assert page.locator("#discoveries > svg > path:not(.grid, .cursor)").count() == 3

    page.select_option("#find-drone", label="mast")
    names = lines[0]["hypotheses"]["names"]
    for time, epoch in ((0, 0), (6, 0), (19, 0), (24, 1), (35, 1), (43, 1)):
        past = [line for line in lines[1:] if line["t"] <= time]
        news = [e for e in past if e["type"] == "rejections" and e["epoch"] == epoch]
        links = sum(len(e["up"]) - len(e["down"]) for e in past if e["type"] == "links")
        union = {i for event in news for i in event["new"]}
        seek(page, time)
        assert page.inner_text("#status").startswith(f"Epoch {epoch} · {len(union)} found")
        assert f"· {links} link" in page.inner_text("#status")
        own = {names[i] for event in news if event["drone"] == 1 for i in event["new"]}
        assert {row[0] for row in rows(page)} == own


def test_clicking_a_cell_or_a_drone(report, show, lines):
    on_map = cells_only(lines)
    page = show(report(lines))
    seek(page, 19)
    page.click("#map", position=on_map(page, 15, 4))
    assert page.inner_text("#title") == "gas_x01_y00"
    assert facts(page)["State"] == "found (rejected) at 4.5 s, by west"
    assert facts(page)["p-value"] == "2.2e-5"
    arrivals = [
        [lines[0]["drones"][e["drone"]], f"{e['t']:.1f} s", f"+{e['t'] - 4.5:.1f} s"]
        for e in lines
        if e["type"] == "rejections" and e["epoch"] == 0 and 3 in e["new"]
    ]
    assert len(arrivals) > 1
    assert rows(page)[: len(arrivals)] == arrivals
    seek(page, 0)
    assert (facts(page)["State"], facts(page)["p-value"]) == ("unvisited", "1")

    page.click("#map", position=on_map(page, 20, 10))
    assert page.inner_text("#title") == "west"
    assert facts(page)["Position"] == "20.0 m, 10.0 m"


def test_finds_come_with_their_place_their_readings_and_what_was_lost(report, show, survey):
    page = show(report(survey))
    assert page.locator("#states b").all_inner_texts() == ["3", "1", "4", "6"]
    assert "one pass finds 0.5" in page.inner_text("#reach")
    assert "of the confirmed finds are false" in page.inner_text("#reach")
    assert "east failed at 3.0 s. 4 of its 6 cells went unsearched" in page.inner_text("#warnings")
    assert "3 found, 1 clear, 4 undecided, 6 unvisited" in page.inner_text("#status")
    assert "east lost" in page.inner_text("#status")
    first, second = page.locator(".card").all_inner_texts()
    assert "47.397835, 8.545799" in first
    assert "west read 7.25 here, against 2.125" in first  # and not -9, on the wrong side
    assert "none of its readings" in second

    page.click(".card button")
    assert page.inner_text("#title") == "gas_x01_y01"
    assert facts(page)["Lat, long"] == "47.397835, 8.545799"
    assert page.get_attribute("#details svg[role] .reading", "d").count("L") == 4
    assert page.get_attribute("#details svg[role] .background", "d").count("L") == 3
    page.fill("#find-hypothesis", "gas_x00_y01")
    assert facts(page)["State"] == "undecided"
    page.fill("#find-hypothesis", "gas_x04_y01")
    assert facts(page)["State"] == "clear"
    seek(page, 1.5)
    assert facts(page)["State"] == "unvisited"
    assert "mast lost" in page.inner_text("#status")
    use_everything(page)


def test_the_map_zooms_and_pans_by_mouse_and_by_keyboard(report, show, lines):
    on_map = cells_only(lines)
    page = show(report(lines))
    spot, corner = on_map(page, 5, 3), page.locator("#map").bounding_box()
    x, y = corner["x"] + spot["x"], corner["y"] + spot["y"]

    def clicked():
        page.mouse.click(x, y)
        return page.inner_text("#title")

    page.mouse.move(x, y)
    page.mouse.wheel(0, -400)
    page.wait_for_selector("#map.zoomed")
    assert clicked() == "gas_x00_y00"  # it stays under the pointer
    page.mouse.move(x + 500, y)
    page.mouse.down()
    page.mouse.move(x, y, steps=3)
    page.mouse.up()
    assert page.inner_text("#title") == "gas_x00_y00"  # a drag selects nothing
    assert clicked() == "gas_x01_y00"
    for key in ["Shift+ArrowRight"] * 6:
        page.keyboard.press(key)
    assert clicked() == "gas_x02_y00"
    page.keyboard.press("0")
    assert clicked() == "gas_x00_y00"
    page.keyboard.press("+")
    assert clicked() == "gas_x01_y00"
    page.click("#zoom button:has-text('Fit')")
    assert clicked() == "gas_x00_y00"


def test_only_cells_that_exist_are_drawn_and_tracks_grow_with_time(report, show, survey):
    on_map = cells_only(survey)
    survey[0]["hypotheses"]["places"][9] = [55.0, 5.0]  # nothing is left at 45, 5
    for frame in survey[1:8]:
        frame["xy"] = [None, None, [41 + frame["t"], 5]]
    page = show(report(survey))

    def painted(x, y):
        read = "(map, {x, y}) => [...map.getContext('2d').getImageData(x, y - 2, 1, 5).data]"
        return any(page.eval_on_selector("#map", read, on_map(page, x, y)))

    assert (painted(45, 15), painted(45, 8), painted(44, 5)) == (True, False, True)
    seek(page, 1)
    assert (painted(41.1, 5), painted(44, 5)) == (True, False)
    page.uncheck("#tracks")
    assert not painted(41.1, 5)


def test_a_channel_with_no_place_rides_over_the_cells_with_its_drone(report, show, lines):
    for line in lines:
        if line["type"] == "frame":
            line["xy"] = [[30, 15], [30, 30], [5, 5]]
    page = show(report(lines))
    size = page.locator("#map").bounding_box()  # east is in the middle, above the scale bar
    page.click("#map", position={"x": size["width"] / 2, "y": (size["height"] - 28) / 2 + 22})
    assert page.inner_text("#title") == "east_smoke"


def test_it_works_by_keyboard_alone(report, show, lines):
    page = show(report(lines))

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    press("Tab", "Enter")
    page.wait_for_function("() => (t => t > 0 && t < 43)(+document.getElementById('time').value)")
    press("Enter", "Tab", "Home")
    assert (page.inner_text("#play"), page.inner_text("#clock")) == ("Play", "0.0 s")
    press("End", "Tab", "Tab", "ArrowRight", "ArrowUp", "ArrowRight", "ArrowDown")
    assert page.inner_text("#title") == "gas_x01_y00"
    press("Escape", *["Tab"] * 6, "ArrowDown")  # past the one source
    assert page.inner_text("#title") == "east"
    press("Tab", "Tab", "Tab", "Enter")  # its first rejection
    assert "p-value" in facts(page)
    assert page.evaluate("document.activeElement.id") == "title"


def test_every_state_differs_without_colour(report, show, survey):
    survey[-5]["t"] = 5  # the rejections, after central BH's
    page = show(report(survey))
    page.fill("#find-hypothesis", "gas_x00_y00")
    pictures = [key.screenshot() for key in page.locator("#legend canvas").all()]
    greys = [np.array(Image.open(io.BytesIO(p)).convert("L"), int)[:18, :18] for p in pictures]
    assert len(greys) == 14
    for a, b in itertools.combinations(greys, 2):
        assert np.count_nonzero(abs(a - b) > 50) >= 10
    dashes = page.eval_on_selector_all(
        "#discoveries li path", "paths => paths.map(p => getComputedStyle(p).strokeDasharray)"
    )
    assert len(set(dashes)) == 3


def test_the_map_shows_what_the_selected_drone_knew(report, show, lines):
    on_map = cells_only(lines)
    page = show(report([e for e in lines if (e["type"], e.get("drone")) != ("rejections", 0)]))

    def is_filled():
        shades = page.eval_on_selector(
            "#map",
            "(map, {x, y}) => [...map.getContext('2d').getImageData(x, y, 20, 20).data]",
            on_map(page, 1, 3),
        )
        return np.median(shades[1::4]) < 100

    seek(page, 0)
    assert not is_filled()
    seek(page, 19)
    assert is_filled()
    page.select_option("#find-drone", label="east")
    assert not is_filled()


def test_users_text_stays_text_and_fits_a_phone(report, show, lines):
    text = "</script></title><!--<script><b id=mine>$data &amp; \"'\u2028é" + "w" * 80
    lines[0] |= {"name": text, "flight": text, "sim": text}
    lines[0]["drones"][2] = lines[0]["hypotheses"]["names"][1] = text
    lines[0]["hypotheses"]["sensors"][1] = text
    lines[-1]["unheard"] = [text]
    page = show(report(lines), width=360)
    for step in ("#details tbody button:has-text('mine')", "dd button"):
        page.click(step)
        assert page.text_content("#title") == text
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.text_content(".facts strong") == text
    assert text in page.text_content("#warnings")
    assert page.locator("#mine").count() == 0


def test_a_real_flight_claims_no_truth(report, show, lines):
    lines[0] |= {"sim": "none", "duration": None}
    lines[-1]["unheard"] = ["mast"]
    for line in lines:
        if line["type"] == "frame":
            line["xy"][1] = None
    page = show(report(without(lines, "truth")))
    assert "only what the monitor heard" in page.inner_text("#warnings")
    assert "mast was never heard" in page.inner_text("#warnings")
    assert "1 drone with no position" in page.inner_text("#status")
    assert page.locator("#result thead th").all_inner_texts() == ["Found"]
    assert "real signal" not in page.inner_text("main")
    use_everything(page)


@pytest.mark.parametrize("place", [None, [0, 0]], ids=["no positions", "all in one spot"])
def test_channels_with_no_area(report, show, lines, place):
    total = len(lines[0]["hypotheses"]["names"])
    lines[0]["area"] = None
    lines[0]["hypotheses"] |= {"places": [place] * total, "is_cell": [False] * total}
    page = show(report([e | {"xy": [place] * 3} if e["type"] == "frame" else e for e in lines]))
    page.press("#map", "ArrowRight")
    assert page.inner_text("#title") == "east_smoke"
    use_everything(page)


@pytest.mark.parametrize("kept", [1, 60], ids=["empty", "killed"])
def test_a_run_that_stopped_early(report, show, lines, kept):
    page = show(report(lines[:kept]))
    assert "stopped early" in page.inner_text("#warnings")
    assert ("No evidence" in page.inner_text("#warnings")) == (kept == 1)
    use_everything(page)


def test_many_runs_add_their_estimates(report, show, lines):
    lines[-1]["runs"] = estimate([np.full((3, 3), 0.1), np.full((3, 3), 0.3)])
    page = show(report(lines), width=360)
    assert "0.2000 ± 0.1000\t0.200 ± 0.100" in page.inner_text("#result tbody tr")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_past_its_budget_a_report_says_what_it_left_out(save, show, lines):
    folder = save(lines)
    write_report(
        *read_run(folder), folder, PageLimits(positions=9, links=2, p_values=20, arrivals=13)
    )
    page = show(folder)
    for note in ("Positions", "2 longest", "evidence curve", "1 of the 3 drones", "1 of 2 epochs"):
        assert note in page.inner_text("#notes")
    assert "13 found" in page.inner_text("#status")
    page.fill("#find-hypothesis", "gas_x05_y00")
    assert facts(page)["p-value"] == "3.2e-5"
    page.select_option("#find-drone", label="west")
    assert facts(page)["Knows of"].startswith("not kept")
    use_everything(page)


@pytest.mark.slow
def test_a_hundred_drones_fit_with_nothing_left_out(tmp_path, show, missions):
    assert main(["simulate", str(missions / "hundred.yaml"), "--out", str(tmp_path)]) == 0
    assert (tmp_path / "report.html").stat().st_size < 10e6
    page = show(tmp_path)
    assert not page.inner_text("#notes")
    use_everything(page)


def test_a_station_on_the_radio_says_where_each_drone_was_last_heard(report, show, survey):
    survey[0] |= {"sim": "none", "link": "udp"}
    survey[-1]["last_heard"] = {"west": {"time": 6, "x": 15, "y": 15}}
    page = show(report(survey))
    assert rows(page)[-1] == ["west", "47.397835, 8.545799", "at 6.0 s"]
    page.select_option("#find-drone", label="west")
    assert list(facts(page)) == ["Share", "Position"]  # packets tell no more
    use_everything(page)
