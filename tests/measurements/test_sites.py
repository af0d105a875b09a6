"""Site lists in the formats and spellings that people publish."""

import io
import json
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellprice.errors import InputError
from cellprice.measurements.coordinates import angle, pair
from cellprice.measurements.sites import read_sites

PLACES = [(-3.7125, -40.425), (-3.5125, -40.125)]


def filled(form):
    """With x and y in decimal degrees, and the minutes apart."""
    minutes = [(42, 25), (30, 7)]
    return [
        form.format(x=x, y=y, east=east, north=north, ax=-x, ay=-y)
        for (x, y), (east, north) in zip(PLACES, minutes, strict=True)
    ]


def table(header, form):
    return "\n".join([header, *filled(form)])


def kml(*more):
    mark = "<Placemark><name>a</name><LookAt><longitude>9</longitude></LookAt><ExtendedData>"
    mark += '<Data name="radio"><value>{east}</value></Data></ExtendedData>'
    mark += "<Point><coordinates>\n {x},{y},12 </coordinates></Point></Placemark>"
    return "<kml><Folder>" + "".join([*more, *filled(mark)]) + "</Folder></kml>"


def features(shape, coordinates, **properties):
    geometries = [{"type": "Polygon", "coordinates": [[[1.5, 2.5], [3.5, 4.5]]]}, None]
    geometries += [{"type": shape, "coordinates": coordinates(*place)} for place in PLACES]
    return json.dumps({"features": [{"geometry": g, "properties": properties} for g in geometries]})


def kmz():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for index in range(30):
            archive.writestr(f"images/{index}.png", b"\x89PNG\0")
        archive.writestr("doc.kml", kml())
    return packed.getvalue()


RECORDS = [{"at": {"lat": y, "lng": x}} for x, y in PLACES]
LINE = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
FORMS = {
    "joined": table("pylon,flat,SiteLat,SiteLong", "1,2,{y},{x}"),
    "spanish": table("LATITUD;LONGITUD", "{y};{x}").replace(".", ","),
    "german": table("Breitengrad,Längengrad", "{y},{x}"),
    "plain names win": table("city_lat,city_lon,lat,lon,long_name", "1,2,{y},{x},a"),
    "unlike names": table("gps_lat,Longitude (WGS84)", "{y},{x}"),
    "sides first": table("lat,lon", "S{ay},W {ax}"),
    "seconds": table("lat,lon", "40°{north}'30\"S,3°{east}'45\"W"),
    "signed seconds": table("lat;lon", "-40º {north}\u2032 30,0\u2033;-3º {east}\u2032 45,0\u2033"),
    "minutes": table("lat,lon", "S 40 {north}.5,W 003 {east}.75"),
    "dashes": table("name,lat,lon", "a,40-{north}-30.0S,003-{east}-45.0W"),
    "sides as marks": table("id;a;b", "1;03W{east}'45\";40S{north:02}'30\""),
    "in parts": table(
        "lat_d,lat_m,lat_s,lat_dir,lon_d,lon_m,lon_s,lon_dir", "40,{north},30,S,3,{east},45,W"
    ),
    "side apart": table("lat,lat_dir,lon,lon_dir", "{ay},S,{ax},W"),
    "well-known text": table("name,WKT", "a,POINT ({x} {y})"),
    "keyed": table("name,place", "a,\"{{'lat': {y}, 'lon': {x}}}\""),
    "named order": table("name;lat/lon", "a;({y}, {x})"),
    "other order": table("name;LngLat", "a;{x} {y}"),
    "one column with sides": table("name;gps", "a;40 {north} 30 S 3 {east} 45 W"),
    "a shape beside a bare pair": table(
        "id;point;shape", '1;{y}, {x};{{"coordinates": [{x}, {y}], "type": "Point"}}'
    ),
    "geojson": features("Point", lambda x, y: [x, y, 30], lat=1, lon=2),
    "numbers as text": features("Point", lambda x, y: [str(x), str(y)]),
    "error cell": table("lat,lon\n#DIV/0!,1", "{y},{x}"),
    "multipoint": features("MultiPoint", lambda x, y: [[x, y]]),
    "records": json.dumps(RECORDS),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "wrapped": json.dumps({"links": [{"rel": "next"}], "data": {"cells": RECORDS}}),
    "by name": json.dumps(dict(zip("ab", RECORDS, strict=True))),
    "pairs": json.dumps([{"latlng": [y, x]} for x, y in PLACES]),
    "kml": '<?xml version="1.0" encoding="UTF-8"?>\n' + kml(LINE),
    "kmz": kmz(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_places(saved, form):
    assert read_sites(saved(FORMS[form])).degrees.ravel() == pytest.approx([*PLACES[0], *PLACES[1]])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("X,Y", "{x},{y}"), "--lat-column Y --lon-column X"),
        (table("", "a,{x},{y}"), "--lat-column 3 --lon-column 2"),
        (table("id;gps", "1;{y}, {x}"), "--lat-column gps"),
        (table("id;gps", "1;{x}, {y}"), "--lon-column gps"),
        (table("a_lat,a_lon,b_lat,b_lon", "1,2,{y},{x}"), "--lat-column b_lat --lon-column b_lon"),
    ],
)
def test_what_could_mean_two_things_needs_its_columns_named(saved, cellprice, text, options):
    expected = cellprice("new", "--cells", 2, "--sites", saved(table("lat,lon", "{y},{x}")))
    command = ["new", "--cells", 2, "--sites", saved(text)]
    assert "--lat-column" in cellprice(*command, status=2)
    assert cellprice(*command, *options.split()) == expected


def test_placemarks_are_selected_by_their_data(saved):
    assert read_sites(saved(kml()), "radio=30").degrees.tolist() == [list(PLACES[1])]


def test_a_rare_mistyped_row_is_left_out_and_named(saved):
    sites = read_sites(saved("lat,lon\n" + "48.1,11.5\n" * 200 + "481,11.5\n"))
    assert sites.rows == 200
    assert "line 202, column lat: '481' is not a latitude" in sites.describe()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (features("Point", lambda x, y: [121000.5, 487000.5]), "in degrees"),
        (table("lat,lon", "{ax}W,{ay}S"), "is not a longitude"),
        (table("lat,lon", "40°75'S,{x}"), "is not a latitude"),
        (table("lat,lon", "{ay}-,{x}"), "is not a latitude"),
        (table("lat,lon", "{y},{ax} O"), "is not a longitude"),
        (table("from,to", "POINT ({x} {y}),POINT (1.5 2.5)"), "hold different positions"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]>' + kml(), "DOCTYPE"),
        ("<kml>" + "<Folder>" * 200, "nested more than 100"),
        ("<kml>" + "<a/>" * 4_000_000, "too large to read as XML"),
        (kml()[:-3], "not valid XML: .* line 3"),
        ("<kml><NetworkLink><href>a.kml</href></NetworkLink></kml>", "links are not followed"),
        ('<?xml version="1.0"?><osm></osm>', "not KML"),
        (b"\0\0'\n\0\0", "a shapefile"),
        ("", "empty"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(text))


def test_degrees_and_minutes_are_not_a_pair(saved):
    sites = read_sites(saved("a,lon\n40° 25.5',3° 42.75'\n"), lat_column="a")
    assert sites.degrees.ravel() == pytest.approx([3.7125, 40.425])


def test_a_table_needs_no_number_but_its_points(saved):
    assert read_sites(saved("name,shape\na,POINT (4.9 52.4)\n")).degrees.tolist() == [[4.9, 52.4]]


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(
    st.tuples(st.integers(0, 89), st.integers(0, 59), st.integers(0, 599), st.sampled_from("NS")),
    st.sampled_from(["{0}°{1}'{2}\"{3}", "{3} {0} {1} {2}", "{0}:{1}:{2} {3}", "{0}d{1}m{2}s{3}"]),
    st.sampled_from([",", ", ", " ", "/"]),
)
def test_any_angle_is_read_back_alone_and_in_a_pair(parts, form, gap):
    degrees, minutes, tenths, side = parts
    text = form.format(degrees, minutes, tenths / 10, side)
    expected = (degrees + minutes / 60 + tenths / 36000) * (1 if side == "N" else -1)
    assert angle(text).degrees == pytest.approx(expected)
    assert pair(text + gap + form.format(4, 30, 0.0, "W")) == (angle(text), (-4.5, "lon"))
