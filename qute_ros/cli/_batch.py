"""`qute batch`: QuTE on a table of p-values."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qute_ros._errors import InputError
from qute_ros._plurals import count
from qute_ros.core import GUARANTEES, NOBODY, Thresholds, bh, rejecters
from qute_ros.tables import PValues, read_edges, read_p_values

_VERSION = 1
_MOST_NAMED = 10
_PROMISES = {
    "standard": "if the p-values are independent or positively dependent",
    "strict": "however the p-values depend on each other",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pvalues", metavar="PVALUES", help="a table with the columns name, p and optionally node")
    add("--edges", metavar="FILE", help="one link between two nodes a row (default: central BH)")
    add(
        "--alpha",
        type=_alpha,
        default=0.05,
        metavar="A",
        help="the false discovery rate to stay under (default: %(default)s)",
    )
    add("--rounds", type=int, metavar="C", help="rounds of communication over --edges (default: 1)")
    add(
        "--guarantee",
        choices=GUARANTEES,
        default="standard",
        help="strict holds under any dependence, and rejects less (default: %(default)s)",
    )
    add("--json", action="store_true", help="print JSON, with every hypothesis")


def run(args: argparse.Namespace) -> int:
    if args.rounds is not None and args.rounds < 0:
        raise InputError("--rounds", f"it must be 0 or more, not {args.rounds}.")
    if args.rounds is not None and args.edges is None:
        print("qute: --rounds has no effect without --edges.", file=sys.stderr)
    result = _test(read_p_values(args.pvalues), args)
    if args.json:
        print(json.dumps(result))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print("\n".join(_lines(result)).encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _alpha(text: str) -> float:
    try:
        alpha = float(text)
    except ValueError:
        alpha = math.nan
    if not 0 < alpha < 1:
        raise argparse.ArgumentTypeError(f"it must be between 0 and 1, such as 0.05, not {text!r}")
    return alpha


def _test(table: PValues, args: argparse.Namespace) -> dict[str, Any]:
    """Return the result as the JSON has it."""
    central = rejected = bh(table.p, alpha=args.alpha, guarantee=args.guarantee)
    by = np.full(len(table.p), NOBODY)
    nodes = table.nodes
    rounds = None
    relays, unlinked = [], []
    if args.edges is not None:
        from scipy import sparse

        edges = read_edges(args.edges, table.nodes)
        relays = edges.relays
        nodes = [*table.nodes, *relays]
        rounds = 1 if args.rounds is None else args.rounds
        links = np.ones(edges.ends.shape[1], dtype=bool)
        one_way = sparse.csr_matrix((links, tuple(edges.ends)), shape=(len(nodes), len(nodes)))
        graph = one_way + one_way.T
        unlinked = [nodes[i] for i in np.flatnonzero(np.diff(graph.indptr) == 0)]
        settings = {"alpha": args.alpha, "rounds": rounds, "guarantee": args.guarantee}
        by = rejecters(table.p, graph, owners=table.owners, **settings)
        rejected = by != NOBODY

    def named(chosen: np.ndarray) -> list[str]:
        return [table.names[i] for i in np.flatnonzero(chosen)]

    columns = (table.p, table.missing, table.owners, rejected, by)
    return {
        "version": _VERSION,
        "alpha": args.alpha,
        "guarantee": args.guarantee,
        "rounds": rounds,
        "total": len(table.p),
        "rejected": named(rejected),
        "central": named(central),
        "bonferroni": named(table.p <= Thresholds(args.alpha, len(table.p)).threshold(1)),
        "missing": named(table.missing),
        "relays": relays,
        "unlinked": unlinked,
        "hypotheses": [
            {
                "name": name,
                "p": None if missing else p,
                "node": nodes[owner],
                "rejected": verdict,
                "rejected_by": None if node == NOBODY else nodes[node],
            }
            for name, p, missing, owner, verdict, node in zip(
                table.names, *(column.tolist() for column in columns), strict=True
            )
        ],
    }


def _lines(result: dict[str, Any]) -> Iterator[str]:
    rounds = result["rounds"]
    found = [row for row in result["hypotheses"] if row["rejected"]]
    found.sort(key=lambda row: (row["p"], row["name"]))
    rows = [["hypothesis", "p", "node", "rejected by the test of"]]
    for row in found:
        rows.append([row["name"], f"{row['p']:.4g}", row["node"], row["rejected_by"] or ""])
    shown_columns = 2 if rounds is None else 4
    rows = [[_shown(cell) for cell in row[:shown_columns]] for row in rows]
    if found:
        widths = [min(max(map(len, column)), 40) for column in zip(*rows, strict=True)]
        yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        yield ""

    share = f"{len(found)} of {result['total']}"
    others = f"Bonferroni {len(result['bonferroni'])}"
    if rounds is None:
        yield f"Central BH rejects {share} ({others})."
    else:
        others = f"central BH {len(result['central'])}, {others}"
        yield f"QuTE rejects {share} in {count(rounds, 'round')} ({others})."
    promise = _PROMISES[result["guarantee"]]
    yield f"The false discovery rate is at most {result['alpha']:g}, {promise}."
    notes = {
        "missing": "Missing p-values, counted as 1",
        "relays": "Nodes with links but no hypothesis, which only relay",
        "unlinked": "Nodes with no link",
    }
    for subject, note in notes.items():
        if result[subject]:
            yield f"{note} ({len(result[subject])}): {_some(result[subject])}"


def _some(names: Sequence[str]) -> str:
    shown = [_shown(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append("...")
    return ", ".join(shown)


def _shown(name: str) -> str:
    """Keep a user's line breaks and escape codes from acting on the terminal."""
    return name if name.isprintable() else repr(name)
