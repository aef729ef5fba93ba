"""Logs in every form give the same readings."""

import tracemalloc

import numpy as np
import pytest

from qute_ros._errors import InputError
from qute_ros.logs import read_log

ONE = ("1", "mote1")


@pytest.fixture
def log(tmp_path):
    def log(text, **options):
        (tmp_path / "log.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return read_log(tmp_path / "log.csv", **options)

    return log


@pytest.mark.parametrize(
    "text",
    [
        "reading,mote_id,temperature,label / 1,1,20.5,0 / 1,2,9,0 / 2,1,21,1",
        "Label,Temperature (°C),Mote ID,Time [s] / TRUE,21,1.0,2 / ,9,2,1 / no,20.5,01,1",
        "Lab / Date;2024-05-01 / t;drone;temperature;label / s;;°C; / 1;Mote 1;20,5;0 / 2;1;21;1",
        "time,mote1,mote2,label / 1,20.5,9,0 / 1.5,,9,0 / 2,21,,1",
        "time,mote1_humidity,mote1_temperature,mote1_label,mote2_label / 1,5,20.5,0,1 / 2,5,21,1,0",
        "time,1,2,label / 1,20.5,9,0 / 2,21,9,1",
        "time,temperature_11,temperature_1,label_1 / 1,9,20.5,0 / 2,9,21,1",
        "t,id,variable,value,label / 1,1,temperature,20.5,0 / 1,1,rh,5,0 / 2,1,Temperature,21,1",
        "time,drone,sensor,value / 1,1,temperature,20.5 / 2,1,temperature,21 / 2,1,label,1",
        "time,variable,value,label / 1,mote1,20.5,0 / 1,mote2,9,1 / 2,mote1,21,1",
        "time,sensor,reading,label / 1,mote1,20.5,0 / 1,mote2,9,0 / 2,mote1,21,1",
        "# time temperature label / 1.0e+00 2.05e+01 0.0e+00 / 2.0e+00 2.1e+01 1.0e+00",
    ],
)
def test_every_form_gives_the_same_series(log, text):
    series = log(text).series("temperature", ONE)
    assert series.times.tolist() == [1, 2]
    assert series.values.tolist() == [20.5, 21]
    assert series.labels.tolist() == [False, True]


def test_named_columns_and_an_optional_label(log):
    text = "time,lap,buoy,gas,leak / 9,1,1,5,0 / 8,2,1,6,1 / 7,2,2,7,0"
    series = log(text, time="lap", source="Buoy", label="leak").series("gas", ONE)
    assert (series.values.tolist(), series.labels.tolist()) == ([5, 6], [False, True])
    assert log(text, source="buoy", label="truth").series("gas", ONE).labels is None
    with pytest.raises(InputError, match=r"no column 'laps'\. Did you mean 'lap'"):
        log(text, time="laps")


@pytest.mark.parametrize("text", ["mote1,mote2 / 5,1 / 4,1", "sensor,reading / 1,5 / 1,4"])
def test_with_no_time_column_rows_keep_their_order(log, text):
    series = log(text).series("gas", ONE)
    assert (series.times.tolist(), series.values.tolist()) == ([0, 1], [5, 4])


def test_equal_times_keep_their_order(log):
    rows = " / ".join(f"{i % 2},1,{i}" for i in range(100))
    values = log(f"time,drone,gas / {rows}").series("gas", ONE).values
    assert values.tolist() == [*range(0, 100, 2), *range(1, 100, 2)]


def test_nan_and_inf_are_readings_and_an_empty_cell_is_none(log):
    series = log("t,gas / 1,NaN / 2, / 3,-inf / 4,n/a / 5,1e308").series("gas", ONE)
    assert series.times.tolist() == [1, 3, 5]
    np.testing.assert_array_equal(series.values, [np.nan, -np.inf, 1e308])


@pytest.mark.parametrize(
    "text",
    [
        "time,gas / 2024-01-31T23:59:59.5,1 / 2024-02-01,2",
        "time,gas / 2024-01-31T23:59:59.500Z,1 / 2024-02-01T01:00:00+01:00,2",
        "time;gas / 2024/01/31 23:59:59,5;1 / 2024/2/1 0:00;2",
        "date,time,gas / 2024-01-31,23:59:59.5,1 / 2024-02-01,00:00:00,2",
    ],
)
def test_dates_become_seconds(log, text):
    assert log(text).series("gas", ONE).times.tolist() == [1706745599.5, 1706745600]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("t;gas / 1;1,234 / 2;5", [1.234, 5]),
        ("t,gas / 1,1.234 / 2,5", [1.234, 5]),
        ("t\tgas / 1\t1,234 / 2\t0,5", [1.234, 0.5]),
        ("t;gas / 1;1.234,5 / 2;1\xa0234,5 / 3;\u22122,5", [1234.5, 1234.5, -2.5]),
        ('t,gas / 1,"1,234.5" / 2,"1,234,567"', [1234.5, 1234567]),
    ],
)
def test_decimal_marks(log, text, expected):
    assert log(text).series("gas", ONE).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t;gas / 1;0,5 / 2;1.234", "line 3: '1.234' in column 'gas' may be 1234"),
        ('t,gas / 1,998 / 2,"1,002"', "line 3: '1,002' in column 'gas' may be 1002"),
        ("t;gas / 1.000;0,5", "line 2: '1.000' in column 't' may be 1000"),
        ("t,gas / 1,5 / 2,<0.1", "line 3: '<0.1' in column 'gas' is not a number"),
        ("t,gas / 01/02/2024,5", "line 2: '01/02/2024' .* day or its month first.*dates: "),
        ("t,gas / 13/02/2024,5 / 02/13/2024,5", "line 3: '02/13/2024' .* its day first"),
        ("t,gas / 31/02/2024,5", "line 2: '31/02/2024' .* like 2024-01-31"),
        ("t,gas / 2024-01-01,5 / 2024-01-02T00:00Z,5", "line 3: .*no time zone"),
        ("t,gas / 08:00,5 / 16:00,5 / 23:59,5 / 00:00,5", "line 5: .*midnight"),
        ("t,gas / 1,5 / ,5 / ,5", "line 3: column 't' has no time"),
        ("t,gas / 1,5 / 2x,5", "line 3: '2x'"),
        ("t,drone,gas / 1,,5 / 1,1,5", "line 2: column 'drone' is empty"),
        ("t,drone,gas / 1,mote2,5", "no row is from '1' or 'mote1'. Did you mean 'mote2'"),
        ("t,drone,gaz / 1,1,5", "no column 'gas' .* Did you mean 'gaz'"),
        ("t / 1 / 2", "no column 'gas' .* It has no column of readings"),
        ("t,mote1_humidity / 1,5", "no column 'gas'"),
        ("t,gas,Gas (ppm),GAS / 1,,5,5", "'gas' has no readings"),
        ("t,Gas (ppm),Gas (V) / 1,5,5", "could both be 'gas'"),
        ("1,2 / 3,4", "line 1: there is no header"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(log, text, message):
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        log(text).series("gas", ONE)


def test_an_unknown_source_column_does_not_give_two_drones_the_same_readings(log):
    mixed = log("t,buoy,gas / 1,1,5 / 1,2,6")
    mixed.series("gas", ONE)
    with pytest.raises(InputError, match="'mote1' or 'mote2'"):
        mixed.series("gas", ("2", "mote2"))


def test_bad_cells_elsewhere_stop_nothing(log, caplog):
    untidy = log("t,gas,note,wind,label / 1,5,calm,3,north / 2,6,,ERR,south")
    assert untidy.series("gas", ONE).labels is None
    assert list(untidy.channels()) == ["gas"]
    assert "label" not in caplog.text
    assert log("t,gas,leak / 1,5,north", label="leak").series("gas", ONE).labels is None
    assert "'north' in column 'leak'" in caplog.text
    assert "line 3: 'ERR' in column 'wind'" in caplog.text


def test_channels_of_each_form(log):
    assert list(log("t,drone,a,b,label / 1,x,1,,0 / 1,y,1,2,0").channels()) == ["x/a", "y/a", "y/b"]
    assert list(log("t,variable,value / 1,a,1 / 1,b,2").channels()) == ["a", "b"]
    wide = log("t,x_gas,x_label,y_gas / 1,5,1,6").channels()
    assert {name: series.labels for name, series in wide.items()} == {"x_gas": [1], "y_gas": None}


def test_a_long_log_takes_a_few_times_its_size_in_memory(tmp_path):
    rows = "".join(f"{i // 4},{i % 4},{20 + i % 97 / 8},0\n" for i in range(80_000))
    (tmp_path / "log.csv").write_text(f"time,drone,gas,label\n{rows}")
    tracemalloc.start()
    values = read_log(tmp_path / "log.csv").series("gas", ONE).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(values, 20 + np.arange(1, 80_000, 4) % 97 / 8)
    assert peak < 6 * len(rows)


def test_the_telosb_and_intel_logs(shared_data):
    telosb = read_log(shared_data / "telosb_multihop.csv")
    for mote, onset in [("1", 2441), ("3", 2424)]:
        series = telosb.series("temperature", [mote])
        assert (len(series.values), series.times[series.labels][0]) == (4690, onset)
    channels = read_log(shared_data / "intel_lab_halfhourly.csv").channels()
    assert len(channels) == 100
    assert (channels["2/humidity"].times[0], channels["2/humidity"].values[0]) == (0.5, 44.3)
