"""`qute batch`, as a user runs it."""

import json
from pathlib import Path

import numpy as np
import pytest

from qute_ros.cli import main
from qute_ros.core import qute

PATH = ["batch", "p.csv", "--edges", "edges.csv", "--alpha", "0.1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.csv").write_text("name,p\nwest,0.05\nmid,0.05\neast,0.05\nfar,0.07\nlost,\n")
    Path("edges.csv").write_text("west,mid\nmid,east\neast,far\n")


def as_json(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_says_whose_test_rejected_each_hypothesis(capsys):
    result = as_json(capsys, *PATH)
    assert result["rejected"] == ["west", "mid", "east"]
    assert [row["rejected_by"] for row in result["hypotheses"]] == [*["mid"] * 3, None, None]
    assert (result["version"], result["total"], result["missing"]) == (1, 5, ["lost"])


def test_rounds_and_guarantee(capsys):
    assert as_json(capsys, *PATH, "--rounds", "0")["rejected"] == []
    assert as_json(capsys, *PATH, "--rounds", "2")["rejected"] == ["west", "mid", "east", "far"]
    assert as_json(capsys, *PATH, "--guarantee", "strict")["rejected"] == []


def test_without_edges_it_is_central_bh_and_a_missing_p_value_stays_in_n(capsys):
    assert len(as_json(capsys, "batch", "p.csv", "--alpha", "0.1")["rejected"]) == 4
    assert as_json(capsys, "batch", "p.csv", "--alpha", "0.08")["rejected"] == []  # 4 with N = 4


def test_the_table(capsys):
    assert main(PATH) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["east", "0.05", "east", "mid"]
    assert "QuTE rejects 3 of 5 in 1 round (central BH 4, Bonferroni 0)." in lines
    assert "Missing p-values, counted as 1 (1): lost" in lines


def test_a_relay_carries_p_values_and_is_reported(capsys):
    Path("edges.csv").write_text("west,mast\neast,mast\nmid,mast\n")
    result = as_json(capsys, *PATH)
    assert (len(result["rejected"]), result["relays"]) == (3, ["mast"])
    assert result["unlinked"] == ["far", "lost"]


def test_equals_the_library_in_any_row_order(capsys):
    rng = np.random.default_rng(0)
    p, owners, edges = (
        rng.random(200) ** 6,
        rng.integers(60, size=200),
        rng.integers(60, size=(70, 2)),
    )
    graph = np.zeros((60, 60), dtype=bool)
    graph[tuple(edges.T)] = True
    expected = qute(p, graph | graph.T, alpha=0.1, rounds=2, owners=owners)
    answers = []
    for _ in range(2):
        rows = "".join(f"h{i},{p[i]:.17g},{owners[i]}\n" for i in rng.permutation(200))
        Path("p.csv").write_text(f"name,p,node\n{rows}")
        np.savetxt("edges.csv", rng.permutation(edges), fmt="%d")
        result = as_json(capsys, *PATH, "--rounds", "2")
        assert set(result["rejected"]) == {f"h{i}" for i in np.flatnonzero(expected)}
        answers.append({row["name"]: row["rejected_by"] for row in result["hypotheses"]})
    assert answers[0] == answers[1]


def test_a_name_cannot_act_on_the_terminal(capsys):
    Path("p.csv").write_text('name,p\n"\x1b[2Ja\nb",0\n')
    assert main(["batch", "p.csv"]) == 0
    assert r"'\x1b[2Ja\nb'" in capsys.readouterr().out


def test_bad_input_exits_with_2(capsys):
    Path("edges.csv").write_text("west,mid\neast\n")
    assert main(PATH) == 2
    assert capsys.readouterr() == ("", "qute: edges.csv, line 2: column 2 is empty.\n")
    assert main([*PATH, "--rounds", "-1"]) == 2
    for alpha in ("5", "nan", "5%"):
        with pytest.raises(SystemExit, match="2"):
            main(["batch", "p.csv", "--alpha", alpha])
