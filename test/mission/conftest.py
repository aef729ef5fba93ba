import pytest

from qute_ros.mission import load_mission

SENSOR = "defaults: {sensors: {gas: {test: {type: gaussian, effect: 3}}}}"


@pytest.fixture
def load(tmp_path):
    def load(area, more="drones: 1", version=2, **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        text = f"version: {version}\narea: {{cell: 10, {area}}}\n{SENSOR}\n{more}"
        (tmp_path / "m.yaml").write_text(text)
        return load_mission(tmp_path / "m.yaml")

    return load
