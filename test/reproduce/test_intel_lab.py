"""The Intel Lab example, on small files in the original format and on the half-hourly copy."""

import gzip
import json

import numpy as np
import pytest

from qute_ros._errors import InputError
from qute_ros.cli import main
from qute_ros.reproduce._intel import analyse, empirical_p_values, samples
from qute_ros.reproduce._intel_files import read_lab


@pytest.fixture
def folder(tmp_path):
    """Four motes that warm slowly. Motes 1 to 3 are hot in sample 21, and 4's battery dies."""
    rng = np.random.default_rng(0)
    rows = ["2004-02-28 00:58:46.002832 2 1    ", "2004-02-28 00:58:47.1 2     "]
    for mote in (1, 2, 3, 4, 65407):
        for epoch in range(10, 2500, 20):
            value = 15 + epoch / 250 + rng.normal(0, 0.1) + 3 * (epoch // 100 == 20 and mote < 4)
            value = 122.153 if mote == 4 and epoch > 2000 else value
            rest = " 37.0933 45.08 2.69964" if epoch % 3 else ""
            rows.append(f"2004-02-28 01:03:16.33393 {epoch} {mote} {value:.4f}{rest}")
    (tmp_path / "data.txt").write_text("\r\n".join(rows) + "\r\n")
    (tmp_path / "mote_locs.txt").write_text("1 21.5 23\n2 24.5 20\n3 19.5 19\n4 22.5 15\n")
    links = " 0 0 0.0\n 1 0 0.9\n 1 2 0.9\n 2 1 0.4\n 2 3 0.2\n 3 2 0.6\n 3 4 0.9\n 4 3 \n"
    (tmp_path / "connectivity.txt").write_text(links)
    return tmp_path


@pytest.mark.parametrize("zipped", [False, True])
def test_the_original_format(folder, zipped):
    if zipped:
        (folder / "data.txt.gz").write_bytes(gzip.compress((folder / "data.txt").read_bytes()))
        (folder / "data.txt").unlink()
    result = analyse(read_lab(folder))
    assert "original" in result["data"]
    assert [graph["edges"] for graph in result["graphs"]] == [[[1, 2], [2, 3]], [[1, 2]], []]
    assert [graph["rejected"] for graph in result["graphs"]] == [[1, 2, 3], [1, 2], []]
    assert (result["shown_sample"], result["p_values"]) == (21, [0.08, 0.08, 0.08, 1.0])


def test_the_trend_and_a_dying_battery_are_removed(folder):
    means = samples(read_lab(folder))
    assert means.shape == (25, 4)
    assert np.abs(means[:20, 3]).max() < 0.2
    assert np.isnan(means[20:, 3]).all()


def test_what_is_missing_is_named(folder):
    (folder / "data.txt").write_text("2004-02-28 01:03:16 3 1 19.9\n")
    with pytest.raises(InputError, match="fill 1 samples"):
        analyse(read_lab(folder))
    for name in ("connectivity.txt", "data.txt"):
        (folder / name).unlink()
        with pytest.raises(InputError, match=name):
            read_lab(folder)


@pytest.mark.parametrize("values", [np.arange(21.0), np.arange(21.0) // 4], ids=["plain", "ties"])
def test_an_empirical_p_value_is_valid_where_the_papers_can_be_zero(values):
    # Under the null the sample is equally likely to be any one of the values, so this is exact.
    references = np.array([np.delete(values, i) for i in range(len(values))]).T
    p = empirical_p_values(references, values)
    assert all(np.mean(p <= u) <= u + 1e-12 for u in [0, *p])
    below = (references <= values).mean(axis=0)
    assert (2 * np.minimum(below, 1 - below) == 0).any()


def test_the_half_hourly_copy_says_what_it_is(shared_data, tmp_path):
    assert main(["reproduce", "3", "--intel", str(shared_data), "--out", str(tmp_path)]) == 0
    result = json.loads((tmp_path / "3-intel-lab.json").read_text())
    assert "half-hourly" in result["data"]
    assert len(result["motes"]) == 50
    counts = [result["central_rejections"], *(graph["rejections"] for graph in result["graphs"])]
    assert (np.diff(counts, axis=0) <= 0).all()
    assert (np.diff(np.sum(counts, axis=1)) < 0).all()
    assert (tmp_path / "3-intel-lab.png").read_bytes().startswith(b"\x89PNG")
