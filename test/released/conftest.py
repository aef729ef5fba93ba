"""The released commits, taken from this clone's history and run beside the present code."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

COMMITS = {"0.1.0": "88aa882", "0.2.0": "ce7631f"}
HERE = Path(__file__).parent


class Release:
    def __init__(self, version, root):
        self.version, self.root = version, root

    @property
    def env(self):
        paths = [str(self.root), os.environ.get("PYTHONPATH", "")]
        return {"PYTHONPATH": os.pathsep.join(filter(None, paths))}

    def call(self, function, *arguments, **options):
        """Return what a function of a user's program gives under the release."""
        done = subprocess.run(
            [sys.executable, HERE / "call_function.py"],
            input=pickle.dumps((function, arguments, options)),
            env=os.environ | self.env,
            capture_output=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr.decode()
        return pickle.loads(done.stdout)


def unpack(version, tmp_path_factory):
    commit = COMMITS[version]
    if not shutil.which("git"):
        pytest.skip(f"needs git, to take the released commit {commit} from the history")
    archive = subprocess.run(["git", "archive", commit], cwd=HERE.parents[1], capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy's history lacks the released commit {commit}: clone it in full")
    root = tmp_path_factory.mktemp(f"release-{commit}")
    subprocess.run(["tar", "-x"], cwd=root, input=archive.stdout, check=True)
    return Release(version, root)


@pytest.fixture(scope="session", params=["0.1.0", pytest.param("0.2.0", marks=pytest.mark.slow)])
def release(request, tmp_path_factory):
    """Each release in turn."""
    return unpack(request.param, tmp_path_factory)


@pytest.fixture(scope="session")
def release_0_2(tmp_path_factory):
    """The first release that has version 2 missions."""
    return unpack("0.2.0", tmp_path_factory)
