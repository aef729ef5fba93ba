import subprocess
import sys
from pathlib import Path


def test_a_process_that_hangs_with_the_gil_still_exits_cleanly():
    code = (
        "import ctypes, qute_ros._signals as s; s.exit_within(1); ctypes.PyDLL(None).pause(); 1/0"
    )
    root = Path(__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", code], cwd=root, timeout=60).returncode == 0
