"""Run the `qute` command as `python -m qute_ros`."""

import sys

from qute_ros.cli import main

if __name__ == "__main__":
    sys.exit(main())
