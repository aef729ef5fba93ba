"""A table that ends with no line break may be whole, or cut in the middle of a value."""

import random

import pytest

from qute_ros.logs import read_log
from qute_ros.tables import read_p_values


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "log.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_log(tmp_path / "log.csv")

    return read


COLUMNS = {  # the cell of row i, and the error that is lost in its noise, or in its steps
    "fixed": (lambda i, noise: f"{1.9 + noise / 200:.4f}", 0),
    "varying": (lambda i, noise: str(round(1.9534 + noise / 200, 4)), 0.01),
    "counts": (lambda i, noise: str(round(120 + 10 * noise)), 0),
    "few counts": (lambda i, noise: str(round(20 + 4.5 * noise)), 0),
    "counts of either width": (lambda i, noise: str(round(102 + 3 * noise)), 0),
    "exponents": (lambda i, noise: f"{2e-5 + noise * 1e-7:.3e}", 0),
    "negative": (lambda i, noise: str(round(-54.75 + noise / 10, 2)), 0.1),
    "longitude": (lambda i, noise: str(round(8.20661 + i * 1.3e-5, 6)), 1e-5),
    "two drones": (lambda i, noise: str(round(5.25 + 100 * (i % 2) + i / 8, 3)), 0.25),
}


@pytest.mark.parametrize("rows", [2, 7, 80])
@pytest.mark.parametrize("kind", COLUMNS)
def test_a_cut_at_any_letter_of_the_last_row_gives_no_wrong_value(read, kind, rows):
    cell, error = COLUMNS[kind]
    chance = random.Random(rows)
    lines = [f"{i / 5:.2f},{cell(i, chance.gauss(0, 1))}" for i in range(rows + 1)]
    start, last = "\n".join(["time,level", *lines[:-1], ""]), lines[-1]
    whole = [float(line.partition(",")[2]) for line in lines]
    for size in range(1, len(last)):
        log = read(start + last[:size])
        values = log.series("level", ["a"]).values.tolist()
        assert values == pytest.approx(whole[: len(values)], abs=error), last[:size]
        if len(values) < len(whole) and not (rows == 2 and last[size - 1] == ","):
            assert f"unfinished last row, on line {rows + 2}" in log.notes["rows"], last[:size]


@pytest.mark.parametrize(
    "text",
    [
        "t,gas,drone / 1,5,uav1 / 1,6,uav12 / 2,7,uav1",
        "t,gas,drone / 1,5,1 / 1,6,12 / 2,7,1",
        "t,gas,drone / 1,5,alfa / 2,6,alfa / 3,7,al",
        "gas,time / 5,2026-05-14 10:00:29 / 6,2026-05-14 10:00:30 / 7,2026-05-14 10:00",
        "t,gas,lat / 1,5,33°31'16S / 2,6,33°31'17S / 3,7,33°31'18",
        "t,gas, / 1,512, / 2,604, / 3,5",
        "t,gas / 1,5.5 / 2,6.5 / 3,6.",
    ],
)
def test_a_cut_name_date_or_angle_is_skipped_too(read, text):
    log = read(text)
    assert sum(len(own.values) for name, own in log.channels().items() if "gas" in name) == 2
    assert "end it with a line break" in log.notes["rows"]


@pytest.mark.parametrize(
    "text",
    [
        "t,gas / 1,2.1 / 2,2.3 / 3,2.2 / 4,2",
        "t,gas / 1,2.1 / 2,2.3 / 3,2.2 / 4,9",
        "t,gas / 1,5 / 2,12 / 3,40 / 4,11 / 5,6",
        "t;gas / 1;1,903 / 2;1,897 / 3;1,905 / 4;1,9",
        "t,gas,x / 1,5,0 / 2,5,2.5 / 3,6,5 / 4,5,7.5 / 5,6,10",
        "t,gas,note / 1,5 / 2,9,by the valve / 3,6",
        "t,gas,note / 1,5,start / 2,9, / 3,6,",
        "t,gas,drone / 1,5,alfa / 2,9,bravo / 3,6,alfa",
    ],
)
def test_a_whole_file_with_no_last_line_break_loses_nothing(read, text):
    log = read(text)
    count = sum(len(own.values) for name, own in log.channels().items() if "gas" in name)
    assert (count, log.notes) == (text.count(" / "), {})


def test_spreadsheets_that_drop_trailing_zeros_are_seldom_doubted(read):
    chance, doubted = random.Random(1), 0
    for _ in range(100):
        rows = [f"{i},{chance.gauss(1.9, 0.005):.4g}" for i in range(chance.randrange(5, 80))]
        doubted += bool(read("\n".join(["t,gas", *rows])).notes)
    assert doubted <= 1


def test_a_cut_row_is_skipped_where_the_logger_went_on_after_it(read):
    log = read("t,gas,rh / 1,1.9034,50 / 2,1.9010,50 / 3,1 / # NEW LOG / 9,1.9022,51 / ")
    assert log.series("gas", ["a"]).times.tolist() == [1, 2, 9]
    assert "the unfinished row, on line 4" in log.notes["rows"]


def test_other_skipped_rows_do_not_hide_the_cut(read):
    log = read("t,gas / 1,1.9034 / t,gas / 2,1.9010 / 3,1")
    assert "repeated header, on line 3, is skipped; the unfinished last row" in log.notes["rows"]


@pytest.mark.parametrize(("last", "is_doubted"), [("0.", True), ("0.0", True), ("0.042", False)])
def test_a_cut_p_value_is_pointed_out(tmp_path, caplog, last, is_doubted):
    (tmp_path / "p.csv").write_text(f"name,p\na,0.510\nb,0.327\nc,{last}")
    assert len(read_p_values(tmp_path / "p.csv").p) == 3
    assert ("may be cut short" in caplog.text) == is_doubted
