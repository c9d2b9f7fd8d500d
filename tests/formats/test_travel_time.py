"""Minutes of travel from lengths and speeds."""

import pytest

import bdam
from tests.formats.test_geojson import collection


def minutes(instance):
    assert instance.unit == "min"
    return [edge.length for edge in instance.edges]


@pytest.mark.parametrize(
    ("headings", "row", "options", "expected"),
    [
        ("length_km,speed_kph", "3,90", {}, 2),
        ("Length (m),Speed (km/h)", "3000,90", {}, 2),
        ("miles,speed_mph", "1,30", {}, 2),
        ("length,speed", "5280,30", {"length_unit": "ft", "speed_unit": "mph"}, 2),
        ("length_m,speed", "1200,10", {"speed_unit": "m/s"}, 2),
        ("miles,maxspeed", "1,30 mph", {"speed_unit": "km/h"}, 2),
        ("miles,maxspeed", "1,\"['25 mph', '35 mph']\"", {}, 2),
        ("km,speed_kmh", '1,"7,5"', {}, 8),
        *(("km,speed_kph", f"1,{none}", {"default_speed": 20}, 3) for none in ("", "0", "signals", "DE:urban", "nan")),
    ],
)
def test_units_come_from_headings_values_or_options(load, headings, row, options, expected):
    content = f"u,v,{headings}\ns,t,{row}\ns,t,0,1 mph\n"
    assert minutes(load(content, speed_column=headings.split(",")[1], **options)) == pytest.approx([expected, 0])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("length,speed_kph\ns,t,1,50", "--length-unit"),
        ("km,speed\ns,t,1,50", "--speed-unit"),
        ("km,speed_kph\ns,t,1,50\ns,a,1,", "'s' to 'a': give --default-speed"),
        ("km,speed_ba,speed_ab\ns,t,1,5,9", "--speed-column speed_ab"),
        ("km,speed_kph\ns,t,1,-5", "not a speed"),
        ("km,speed_kph\ns,t,1,5O", "not a speed"),
    ],
)
def test_nothing_is_assumed(refusal, content, words):
    assert words in refusal(f"u,v,{content}\n", speed_column=content.split()[0].split(",")[1])


def test_each_direction_takes_its_own_speed(load):
    rows = "a_node,b_node,direction,km,speed_ab,speed_ba,shut\ns,t,0,1,1,1,yes\ns,t,0,1,60,30,\ns,t,-1,1,,20,\n"
    instance = load(rows, speed_column="speed_ab", speed_unit="km/h", closed="shut=yes")
    assert [edge.u for edge in instance.edges] == ["s", "t", "t"]
    assert minutes(instance) == pytest.approx([1, 3, 2])


def test_a_part_of_a_line_takes_its_part_of_the_time(load):
    road = collection(("LineString", [[0, 0], [0.1, 0]], {"maxspeed": "60 km/h"}))
    instance = load(road, source="0.025,0", target="0.1,0", length="geometry", speed_column="maxspeed")
    assert minutes(instance) == pytest.approx([11.131949 / 4, 11.131949 * 3 / 4])


@pytest.mark.parametrize("suffix", ["json", "csv", "graphml", "gpkg"])
def test_the_unit_is_stored_and_minutes_are_not_timed_again(load, tmp_path, suffix):
    instance = load("u,v,length\ns,t,2\n", length_unit="km", default_speed=30, speed_unit="km/h")
    assert instance.edges[0].feature.attributes == {"length": 2}
    bdam.export(instance, path := tmp_path / f"stored.{suffix}")
    assert minutes(bdam.read(path)) == [4]
    assert bdam.read(path, length="hops").unit is None
    with pytest.raises(bdam.InputError, match="are in min"):
        bdam.read(path, default_speed=30, speed_unit="km/h")
