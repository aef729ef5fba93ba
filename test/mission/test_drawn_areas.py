"""Areas as people draw them: what is taken from a file, what is not, and what they are told."""

import json
import zipfile

import pytest
from drawings import CELLS, ELL, HOLE, box, cells, kml, lat_lon, lon_lat, plan, survey

from qute_ros.cli import main
from qute_ros.mission import InputError, load_mission
from qute_ros.sim import simulate

WHOLE_ELL = CELLS | {(1, 1)}
ORIGIN = "drones: 1\norigin: {latitude: 47.4, longitude: 8.5}"


def placemark(name, ring, more=""):
    text = " ".join(f"{lon},{lat}" for lon, lat in lon_lat(ring)) if ring else ""
    outline = f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"
    polygon = f"<Polygon><outerBoundaryIs>{outline}</outerBoundaryIs></Polygon>"
    return f"<Placemark><name>{name}</name>{more}{polygon}</Placemark>"


def document(*parts):
    return f"<kml><Document>{''.join(parts)}</Document></kml>"


def link(target):
    return f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>"


HIDDEN = "<visibility>0</visibility>"
FARM = document(
    placemark("field", ELL),
    placemark("Pond: deep", HOLE),
    f"<Folder>{HIDDEN}{placemark('last year', box(100, 0, 120, 10))}</Folder>",
)


def said(capsys, *words):
    assert main(list(map(str, words))) == 0
    return " ".join(capsys.readouterr().out.split())


def test_an_inner_or_hidden_polygon_is_never_surveyed_in_silence(load, capsys):
    mission = load("file: f", "drones: 1\nduration: 1", f=FARM)
    assert cells(mission) == WHOLE_ELL | {(10, 0), (11, 0)}  # as drones of 0.2.0 have it
    checked = said(capsys, "check", mission.path)
    assert "Surveyed: 'field' (2,400 m^2), 'Pond: deep' (100 m^2), 'last year' (200" in checked
    for text in (checked, " ".join(simulate(mission)["warnings"])):
        assert "inside another is surveyed too: 'Pond: deep' in 'field'" in text
        assert "the file hides is surveyed too: 'last year'" in text

    cured = load("file: f, keep_out: ['Pond: deep'], ignore: [last year]")
    assert (cells(cured), cured.area.warnings) == (CELLS, ())
    assert "Cut out: 'Pond: deep' (100 m^2)" in cured.area.notes[1]
    assert cured.area.notes[2] == "Left out: 'last year', by `ignore`."
    assert cured.area.digest != mission.area.digest


def test_init_keeps_out_of_an_inner_polygon_and_ignores_a_hidden_one(tmp_path, capsys):
    (farm := tmp_path / "farm.kml").write_text(FARM)
    text = said(capsys, "init", tmp_path / "m.yaml", "--area", farm, "--cell", 10)
    assert cells(load_mission(tmp_path / "m.yaml")) == CELLS
    assert "Cut out: 'Pond: deep'" in text
    assert "Left out: 'last year'" in text


def test_a_file_that_hides_all_is_taken_whole(load):
    mission = load("file: f", f=document(placemark("field", ELL, HIDDEN)))
    assert (cells(mission), mission.area.warnings) == (WHOLE_ELL, ())


def test_shapes_that_share_a_name_are_numbered(load):
    rings = {"Field": [ELL], "tree": [HOLE, box(40, 10, 50, 20)]}
    features = [
        {
            "type": "Feature",
            "properties": {"NAME": name},
            "geometry": {"type": "Polygon", "coordinates": [lon_lat(ring)]},
        }
        for name in rings
        for ring in rings[name]
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    one = load("file: f, keep_out: [tree 1]", f=text)
    assert cells(one) == CELLS
    assert "'tree 2' in 'Field'" in one.area.warnings[0]
    assert cells(load("file: f, keep_out: [tree]")) == CELLS - {(4, 1)}
    with pytest.raises(InputError, match=r"no shape 'trees'\. Did you mean 'tree'"):
        load("file: f, keep_out: [trees]")
    with pytest.raises(InputError, match="leaves nothing"):
        load("file: f, ignore: [tree, Field]")
    with pytest.raises(InputError, match="name shapes in a file"):
        load("size: [10, 10], keep_out: [tree]")


@pytest.mark.parametrize(
    ("fences", "rule"),
    [
        ([ELL], "Only ground inside the fence counts: 'inclusion fence' (2,400 m^2)."),
        ([ELL, box(0, 0, 99, 99)], "inside all the fences at once"),
        ([ELL, box(70, 0, 99, 99)], "no ground in common, so ground inside any"),
    ],
)
def test_the_rule_for_fences_is_stated(load, fences, rule):
    scan = {"complexItemType": "StructureScan"}
    notes = load("file: f", f=plan([survey(ELL), scan], inside=fences, outside=[HOLE])).area.notes
    assert notes[0] == "Surveyed: 'survey' (2,400 m^2)."
    assert rule in notes[1]
    assert notes[2].startswith("Cut out: 'exclusion fence' (100 m^2)")
    assert notes[3].startswith("Left out: a structure scan")


def test_an_empty_placemark_costs_only_itself(load):
    point = "<Placemark><Point><coordinates/></Point></Placemark>"
    mission = load("file: f", f=document(placemark("draft", []), point, placemark("field", ELL)))
    assert cells(mission) == WHOLE_ELL
    assert "'draft', which has no coordinates; a Point, which" in mission.area.warnings[0]
    with pytest.raises(InputError, match=r"no polygon.*'draft', which has no coordinates"):
        load("file: f", f=document(placemark("draft", [])))


def test_a_kmz_is_followed_to_its_inner_files_and_no_further(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", document(link("layers/all%20of%20it.kml"), link("../up.kml")))
        archive.writestr("layers/all of it.kml", document(link("field.kml"), link("../doc.kml")))
        archive.writestr("layers/field.kml", kml(ELL, HOLE))
        archive.writestr("layers/unlinked.kml", document(placemark("far", box(100, 0, 120, 10))))
    mission = load("file: a.kmz")
    assert cells(mission) == CELLS
    assert mission.area.warnings == ("a.kmz: left out the link to ../up.kml",)


def lines(ring):
    return "".join(f"{lat} {lon}\r\n" for lat, lon in lat_lon(ring))


def waypoints(*items):
    rows = [(16, 0, [0, 0]), *items]
    return "QGC WPL 110\n" + "".join(
        "{}\t0\t0\t{}\t{}\t0\t0\t0\t{}\t{}\t0\t1\n".format(i, command, size, *lat_lon([place])[0])
        for i, (command, size, place) in enumerate(rows)
    )


POLY = "#saved by Mission Planner 1.3.80\r\n" + lines([*ELL, ELL[0]])
FENCE = "#saved by APM Planner 1.3.80\r\n" + lines([[25, 25], *ELL, ELL[0]])
CORNERS = [(5001, len(ELL), corner) for corner in ELL]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.poly", POLY, WHOLE_ELL),
        ("a.txt", POLY.replace(".", ","), WHOLE_ELL),
        ("a.poly", lines(ELL), WHOLE_ELL),
        ("a.txt", FENCE, WHOLE_ELL),
        ("a.fen", lines([[25, 25], *ELL]), WHOLE_ELL),
        ("a.waypoints", waypoints(*CORNERS, *[(5002, 4, corner) for corner in HOLE]), CELLS),
        ("a.waypoints", waypoints((5004, 6, [15, 15]), *CORNERS, (5003, 900, [0, 0])), CELLS),
    ],
    ids=["poly", "commas", "open", "fence", "open fence", "fences", "circles"],
)
def test_mission_planners_files_are_read(load, name, text, expected):
    assert cells(load(f"file: {name}", ORIGIN, **{name: text})) == expected


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\0\0\x27\x0a" + bytes(96), "Esri shapefile.*ogr2ogr"),
        (b"SQLite format 3\0", "GeoPackage.*ogr2ogr"),
        (b"  0\r\nSECTION\r\n", "DXF.*ogr2ogr"),
        (b'<?xml version="1.0"?>\n<gpx version="1.1"/>', "GPX.*ogr2ogr"),
        (b"<ogr:FeatureCollection >", "GML.*ogr2ogr"),
        (b'{"type": "Topology"}', "TopoJSON.*ogr2ogr"),
        (b'{"geometryType": "esriGeometryPolygon"}', "Esri JSON.*ogr2ogr"),
        (b"POLYGON ((8 47, 9 47, 9 48, 8 47))", "WKT"),
        (waypoints((16, 0, [5, 5])).encode(), "2 mission items and no fence.*Save Polygon"),
        (waypoints(*CORNERS[:-1]).encode(), "does not have the 6 corners"),
        (POLY.encode() + b"47.4 east\n", "line 9 is not 2 numbers"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named_with_its_cure(load, tmp_path, data, words):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=words):
        load("file: f")


def test_a_zipped_shapefile_is_named(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("field.SHP", b"")
    with pytest.raises(InputError, match=r"shapefile.*Unzip it.*ogr2ogr"):
        load("file: a.zip")


def test_an_edge_that_rounding_could_move_past_a_cell_is_named(load):
    triangle = document(placemark("half", [[0, 0], [40, 0], [0, 40]]))
    (warning,) = load("file: f", ORIGIN, f=triangle).area.warnings
    assert "through the centre of 4 cells" in warning
    assert load("file: f, corner: [0.01, 0]", ORIGIN).area.warnings == ()
