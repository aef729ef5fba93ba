"""Write outlines as the programs that draw them do. Corners are given in metres."""

import json

from qute_ros.mission import Origin, to_geographic

ZURICH, FIJI = Origin(latitude=47.4, longitude=8.5), Origin(latitude=-16.8, longitude=179.9997)
ELL = [[0, 0], [60, 0], [60, 30], [30, 30], [30, 50], [0, 50]]
HOLE = [[10, 10], [20, 10], [20, 20], [10, 20]]
CELLS = {(x, y) for x in range(6) for y in range(5) if x < 3 or y < 3} - {(1, 1)}


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north]]


def lat_lon(ring, origin=ZURICH):
    return [list(to_geographic(origin, x, y)) for x, y in ring]


def lon_lat(ring, origin=ZURICH):
    return [point[::-1] for point in lat_lon([*ring, ring[0]], origin)]


def geojson(*geometries):
    features = [
        {"type": "Feature", "geometry": g and {"type": g[0], "coordinates": g[1]}}
        for g in geometries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def kml(outer, inner):
    def ring(side, points):
        text = "\n".join(f"{lon}, {lat},0" for lon, lat in lon_lat(points))
        return f"<{side}><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}>"

    return (
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        "<Folder><Placemark><name>Zürich</name><Point><coordinates>8,47</coordinates></Point>"
        f"</Placemark><Placemark><MultiGeometry><Polygon>{ring('outerBoundaryIs', outer)}"
        f"{ring('innerBoundaryIs', inner)}</Polygon></MultiGeometry></Placemark></Folder></kml>"
    )


def plan(items=(), inside=(), outside=(), circles=()):
    fences = [(ring, True) for ring in inside] + [(ring, False) for ring in outside]
    fence = {
        "polygons": [{"polygon": lat_lon(ring), "inclusion": i} for ring, i in fences],
        "circles": [
            {"circle": {"center": lat_lon([centre])[0], "radius": radius}, "inclusion": i}
            for centre, radius, i in circles
        ],
    }
    items = [{"type": "SimpleItem", "command": 22}, *items]
    return json.dumps({"fileType": "Plan", "geoFence": fence, "mission": {"items": items}})


def survey(ring):
    return {"type": "ComplexItem", "complexItemType": "survey", "polygon": lat_lon(ring)}


def cells(mission):
    """Return each cell's column and row, counted from the origin."""
    return {(int(h.place[0] // 10), int(h.place[1] // 10)) for h in mission.hypotheses}
