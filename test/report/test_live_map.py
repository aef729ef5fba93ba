"""The live map's server and page, on a log that the test writes line by line."""

import contextlib
import copy
import http.client
import io
import json
import socket
import time

import pytest
from browsers import facts, wait_for_text

from qute_ros._errors import InputError
from qute_ros.cli import main
from qute_ros.live import free_address, parse_address, serving
from qute_ros.live._address import announcement
from qute_ros.live._view import LiveView
from qute_ros.mission import load_mission
from qute_ros.record import Run, read_run, summarize
from qute_ros.report import Page
from qute_ros.sim import Swarm


def append(folder, events):
    with (folder / "run.jsonl").open("a") as log:
        log.writelines(f"{json.dumps(event)}\n" for event in events)


def get(port, path="/", method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        link.request(method, path, headers=headers)
        response = link.getresponse()
        return response.status, response.read()


def status(time, silent_for):
    return {"type": "status", "t": time, "silent_for": silent_for, "facts": {}}


@pytest.fixture
def served(tmp_path, survey):
    with serving(parse_address("0"), tmp_path, Run(survey[0])) as port:
        yield port


@pytest.fixture
def watch(browser):
    """Open a port's page. A script error, or a request to anywhere else, fails the test."""
    faults = []
    with contextlib.ExitStack() as stack:

        def open_page(port, **options):
            page, address = (
                stack.enter_context(browser.new_page(**options)),
                f"http://127.0.0.1:{port}/",
            )
            own = address, "data:"
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
            page.goto(address)
            return page

        yield open_page
    assert not faults


def test_the_page_follows_a_run_and_keeps_what_the_user_chose(served, watch, survey, tmp_path):
    survey[0]["drones"][0] = "<b id=mine>east</b>"
    page = watch(served)
    wait_for_text(page, "#live", "No drone has been heard")
    assert page.inner_text("h1").startswith("Nothing was searched")
    append(tmp_path, [*survey[:10], status(6, [None, 0.2, 0.1])])
    wait_for_text(page, "#drones", "<b id=mine>")
    assert "never" in page.inner_text("#drones tbody tr")
    assert "s ago" in page.inner_text("#drones")
    assert "stopped early" not in page.inner_text("#warnings")

    page.fill("#find-hypothesis", "gas_x01_y01")
    page.click("#zoom button[value='+']")
    append(tmp_path, survey[10:-1])
    wait_for_text(page, "#sources", "S2")
    assert "<b id=mine>east</b> failed" in page.inner_text("#warnings")
    assert page.locator("#mine").count() == 0
    assert page.inner_text("#decided") == "28% decided, of 14 cells and channels"
    assert facts(page)["State"].startswith("found")
    assert page.locator("#map.zoomed").count() == 1

    append(tmp_path, survey[-1:])
    wait_for_text(page, "#live", "has ended")
    assert json.loads(get(served, "/summary.json")[1]) == summarize(read_run(tmp_path)[0])


@pytest.mark.slow
def test_it_says_when_the_server_is_lost_and_catches_up(watch, survey, tmp_path):
    with serving(parse_address("0"), tmp_path, Run(survey[0])) as port:
        append(tmp_path, survey[:10])
        page = watch(port)
        page.fill("#find-hypothesis", "gas_x01_y01")
        page.click("#zoom button[value='+']")

        page.context.set_offline(True)
        wait_for_text(page, "#live", "Lost the server")
        append(tmp_path, survey[10:-1])
        page.context.set_offline(False)
        wait_for_text(page, "h1", "2 confirmed finds")
        assert "Lost" not in page.inner_text("#live")
        wait_for_text(page, "#live", "The monitor has logged nothing")

    wait_for_text(page, "#live", "Lost the server")
    with serving(parse_address(str(port)), tmp_path, Run(survey[0] | {"name": "The next"})):
        wait_for_text(page, ".facts", "The next")
        wait_for_text(page, "#title", "gas_x01_y01")
        assert page.inner_text("h1").startswith("Nothing was searched")
        assert page.locator("#map.zoomed").count() == 1


def test_it_works_by_touch_on_a_phone(served, watch, survey, tmp_path):
    append(tmp_path, survey[:-1])
    page = watch(served, viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True)
    page.wait_for_selector("#sources button:text('S2')")  # until then the layout may move
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    screen = page.context.new_cdp_session(page)
    # The fingers rest before they lift. Otherwise they fling, and the next tap only stops that.
    pinch = [("touchStart", 20, 0.0), ("touchMove", 50, 0.1), ("touchMove", 80, 0.2)]
    began = time.time() - 1
    for kind, apart, when in [*pinch, ("touchEnd", 0, 0.7)]:
        fingers = [{"x": x + way * apart, "y": y, "id": way + 1} for way in (-1, 1) if apart]
        touch = {"type": kind, "touchPoints": fingers, "timestamp": began + when}
        screen.send("Input.dispatchTouchEvent", touch)
    page.wait_for_selector("#map.zoomed")
    page.tap("#sources button:text('S2')")
    wait_for_text(page, "#title", "gas_x03_y00")


def test_a_damaged_log_stops_the_map_in_plain_sight(served, watch, survey, tmp_path):
    append(tmp_path, survey[:3])
    page = watch(served)
    append(tmp_path, [{"type": "rejections", "t": 1}])
    wait_for_text(page, "#live.lost", "line 4")


def test_it_only_reads_and_answers_only_to_its_own_name(served, survey, tmp_path):
    append(tmp_path, survey)
    for host in (f"localhost:{served}", "127.0.0.1", f"[::1]:{served}"):
        assert get(served, Host=host)[0] == 200
    for host in ("example.org", f"localhost.example.org:{served}", "127.0.0.1.example.org", ""):
        assert get(served, "/summary.json", Host=host)[0] == 403
    for path in ("/run.jsonl", "/../run.jsonl", f"/{tmp_path}/run.jsonl", "/tiles/../0/0"):
        assert get(served, path)[0] == 404
    for method in ("POST", "PUT", "DELETE"):
        assert get(served, method=method)[0] == 501


def test_browsers_that_hang_hold_up_no_one(served, survey, tmp_path):
    append(tmp_path, survey)
    with contextlib.ExitStack() as stack:
        for request in (b"", b"GET / HT", b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200):
            stack.enter_context(socket.create_connection(("127.0.0.1", served))).sendall(request)
        assert json.loads(get(served, "/summary.json")[1])["complete"]


def test_it_says_whether_others_can_see_it():
    class Bound:  # so that no test listens beyond loopback
        def __init__(self, host):
            self.getsockname = lambda: (host, 80)

    assert parse_address("80") == ("127.0.0.1", 80)
    for host, is_open in (("127.0.0.1", False), ("0.0.0.0", True), ("192.0.2.1", True)):
        said = announcement(parse_address(f"{host}:80"), Bound(host))
        assert ("open to others" in said) == is_open


@pytest.mark.parametrize("text", ["", "http", "65536", "a:b:80", ":80", "80:", "-1"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(InputError, match="give PORT or HOST:PORT"):
        free_address(text)


@pytest.mark.ros
@pytest.mark.parametrize("command", ["swarm", "monitor"])
def test_a_busy_port_is_refused_before_anything_flies(missions, tmp_path, capsys, command):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        options = [f"--serve={busy.getsockname()[1]}", f"--out={tmp_path / 'out'}"]
        assert main([command, str(missions / "demo.yaml"), *options]) == 2
    assert "is in use" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def apply(content, change):
    """As page/live.js does."""
    (*parents, key), *rest = change
    for parent in parents:
        content = content[parent if isinstance(content, list) else str(parent)]
    key = key if isinstance(content, list) else str(key)
    if len(rest) == 2:
        content[key][rest[0] :] = rest[1]
    elif rest:
        content[key] = rest[0]
    else:
        del content[key]


def test_the_updates_are_small_and_add_up_to_the_saved_report(missions, tmp_path, monkeypatch):
    monkeypatch.setattr("qute_ros.live._view._FRESH", 0.0)
    mission = load_mission(missions / "demo.yaml", {"duration": 30, "drones": 4})
    Swarm(mission, file=(log := io.StringIO())).fly().finish()
    header, *events = map(json.loads, log.getvalue().splitlines())
    view = LiveView(tmp_path, Run(copy.deepcopy(header)), None)
    append(tmp_path, [header])
    state = json.loads(view.update("", 0))["state"] | {"revision": -1}
    shown, sizes = {"parts": {}, "run": {}}, []
    step = len(events) // 40
    for start in range(0, len(events), step):
        append(tmp_path, events[start : start + step])
        view.work()
        answer = view.update(state["token"], state["revision"])
        state = json.loads(answer)["state"]
        sizes.append(len(answer))
        for changes in json.loads(answer)["changes"]:
            for change in changes:
                apply(shown, change)

    run, events = read_run(tmp_path)
    page = Page(run)
    for event in events:
        page.take(event)
    whole = json.dumps(page.content(summarize(run)))
    assert shown == json.loads(whole)
    assert shown["run"]["epochs"][0]["sources"]
    assert sorted(sizes)[len(sizes) // 2] < len(whole) / 10
    assert json.loads(view.update(state["token"], state["revision"]))["changes"] == []
