"""`--basemap`: tiles that the test draws, from an MBTiles file and from a server on loopback."""

import http.server
import io
import math
import sqlite3
import threading

import numpy as np
import pytest
from PIL import Image, ImageDraw

from qute_ros.cli import main
from qute_ros.live import parse_address, serving
from qute_ros.mission import Origin, to_geographic
from qute_ros.record import Run
from qute_ros.report import basemap_for

CREDIT = '<a href="https://example.org">&copy; The <b>test</b></a>'


def in_pixels(latitude, longitude, zoom):
    """Return a point's place in the whole world's picture."""
    north = math.log(math.tan(math.pi / 4 + math.radians(latitude) / 2))
    return np.array([(longitude + 180) % 360 / 360, (1 - north / math.pi) / 2]) * 256 * 2**zoom


def tile_with_spot(spot, zoom, x, y):
    """Return a grey tile, with a magenta disc at that latitude and longitude."""
    fine = 4
    picture = Image.new("RGB", (256 * fine,) * 2, "#ddd")
    centre = fine * (in_pixels(*spot, zoom) - (256 * x, 256 * y))
    ImageDraw.Draw(picture).ellipse([*centre - 3 * fine, *centre + 3 * fine], "#f0f")
    picture.reduce(fine).save(data := io.BytesIO(), "PNG")
    return data.getvalue()


def write_mbtiles(path, spot, zooms, tile=tile_with_spot):
    with sqlite3.connect(path) as database:
        database.execute("CREATE TABLE metadata (name text, value text)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO metadata VALUES ('attribution', ?)", [CREDIT])
        for zoom in zooms:
            x, y = (in_pixels(*spot, zoom) // 256).astype(int).tolist()
            row = zoom, x, 2**zoom - 1 - y, tile(spot, zoom, x, y)
            database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", row)
    database.close()
    return path


def bare_ground(lines, latitude, longitude, cell):
    """Return a log of six cells by two with nothing on them, and a spot at 4.3 and 0.6 cells."""
    header, table = lines[0], lines[0]["hypotheses"]
    header["origin"] |= {"latitude": latitude, "longitude": longitude}
    header["area"] |= {"size": [6 * cell, 2 * cell], "cell": cell}
    table["places"] = [[x * cell / 10, y * cell / 10] for x, y in table["places"][1:-1]]
    table["places"] = [table["places"][0], *table["places"], table["places"][0]]
    table["is_cell"] = [True] * len(table["names"])
    return [header], to_geographic(Origin(**header["origin"]), 4.3 * cell, 0.6 * cell)


def assert_spot_is_in_its_place(page):
    find_spot = """() => {
      const map = document.getElementById("map");
      const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
      let [x, y, total] = [0, 0, 0];
      for (let k = 0; k < data.length / 4; k++) {
        const weight = Math.max(data[4 * k] - data[4 * k + 1] - 60, 0);
        x += weight * ((k % map.width) + 0.5);
        y += weight * (Math.floor(k / map.width) + 0.5);
        total += weight;
      }
      return total > 1000 && [x / total, y / total];
    }"""
    drawn = page.wait_for_function(find_spot, polling=100).json_value()
    cell = (page.locator("#map").bounding_box()["width"] - 80) / 6
    assert math.dist(drawn, (40 + 4.3 * cell, 40 + 1.4 * cell)) < 1.5


@pytest.mark.parametrize(
    ("latitude", "longitude", "cell", "zooms"),
    [(47.4, 8.5, 10, [17, 20]), (69.6, 19.0, 5000, [10]), (-16.8, 179.9997, 10, [20])],
    ids=["a field", "30 km in the Arctic", "across the antimeridian"],
)
def test_a_saved_report_draws_a_known_point_in_its_place_offline(
    save, show, lines, tmp_path, latitude, longitude, cell, zooms
):
    log, spot = bare_ground(lines, latitude, longitude, cell)
    tiles = write_mbtiles(tmp_path / "a map?.mbtiles", spot, zooms)
    before = tiles.read_bytes()
    assert main(["report", str(save(log)), "--basemap", str(tiles)]) == 0
    assert tiles.read_bytes() == before
    tiles.unlink()
    page = show(tmp_path)
    assert_spot_is_in_its_place(page)
    assert page.inner_text("#credit") == "Base map: © The test"


def test_the_live_map_draws_it_too_and_passes_on_no_other_ground(browser, lines, tmp_path):
    (header,), spot = bare_ground(lines, 47.4, 8.5, 10)
    tiles = write_mbtiles(tmp_path / "map.mbtiles", spot, [18])
    with sqlite3.connect(tiles) as database:
        database.execute("INSERT INTO tiles SELECT 18, 0, 2 * 131072 - 1, tile_data FROM tiles")
    database.close()
    basemap = basemap_for(header, str(tiles), "Our own")
    with (
        serving(parse_address("0"), tmp_path / "out", Run(header), basemap) as port,
        browser.new_page() as page,
    ):
        page.goto(f"http://127.0.0.1:{port}/")
        assert_spot_is_in_its_place(page)
        assert page.inner_text("#credit") == "Base map: Our own"
        assert page.request.get(f"http://127.0.0.1:{port}/tiles/18/0/0").status == 204


@pytest.fixture
def tile_server(lines):
    log, spot = bare_ground(lines, 47.4, 8.5, 10)
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if "secret" not in self.path:
                return self.send_error(403)
            self.send_response(200)
            self.end_headers()
            tile = map(int, self.path.split(".")[0].split("/")[1:])
            return self.wfile.write(tile_with_spot(spot, *tile))

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield log, f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png", asked
        server.shutdown()


def test_tiles_from_a_url_are_saved_in_the_report_but_the_url_is_not(save, show, tile_server):
    log, url, asked = tile_server
    folder = save(log)
    assert main(["report", str(folder), "--basemap", f"{url}?key=secret"]) == 0
    assert 0 < len(asked) <= 100
    assert "secret" not in (folder / "report.html").read_text()
    page = show(folder)
    assert_spot_is_in_its_place(page)
    assert page.inner_text("#credit") == "Base map: 127.0.0.1"


def test_a_server_that_refuses_costs_only_the_base_map(save, tile_server, capsys):
    log, url, asked = tile_server
    folder = save(log)
    assert main(["report", str(folder), "--basemap", url]) == 0
    assert "403: Forbidden, so the report has no base map" in capsys.readouterr().err
    assert len(asked) == 1
    assert (folder / "report.html").exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("absent", "no such file"),
        ("text", "cannot be read as an MBTiles file"),
        ("empty", "holds no tiles"),
        ("vector", "Vector tiles cannot be drawn"),
        ("elsewhere", "no tile of the mission's ground, near 47.4, 8.5"),
        ("file:///{z}/{x}/{y}", "begins with http"),
        ("http://127.0.0.1/{s}/{z}/{x}/{y}", "no other {field}"),
    ],
)
def test_a_bad_base_map_is_refused_before_anything_flies(
    tmp_path, monkeypatch, capsys, mission_file, source, message
):
    monkeypatch.chdir(tmp_path)
    mission = mission_file("""
        origin: {latitude: 47.4, longitude: 8.5}
        area: {size: [60, 20], cell: 10}
        drones: {a: {sensors: {gas: {test: {type: gaussian, effect: 3}}}}}
    """)
    (tmp_path / "text").write_text("not a database, but long enough to be taken for one")
    write_mbtiles("empty", (47.4, 8.5), [])
    write_mbtiles("vector", (47.4, 8.5), [14], tile=lambda *_: b"\x1f\x8b vectors")
    write_mbtiles("elsewhere", (8.5, 47.4), [14])
    assert main(["simulate", str(mission), "--basemap", source, "--out", "out"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_base_map_needs_an_origin(save, lines, tmp_path, capsys):
    tiles = write_mbtiles(tmp_path / "map.mbtiles", (47.4, 8.5), [14])
    lines[0]["origin"] = None
    assert main(["report", str(save(lines)), "--basemap", str(tiles)]) == 2
    assert "needs an `origin`" in capsys.readouterr().err
