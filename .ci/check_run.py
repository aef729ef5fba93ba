"""Check that the run in a folder really flew: its drones spoke, and it left a report."""

import json
import sys
from pathlib import Path

run = Path(sys.argv[1])
summary = json.loads((run / "summary.json").read_text())
assert summary["payload_bytes"] > 0, summary
assert len(summary["per_drone"]) == summary["drones"], summary
assert min(summary["p_values"].values()) < 1, summary
assert (run / "report.html").stat().st_size > 0
