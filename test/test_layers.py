import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "qute_ros"
LAYERS = ["core", "mission", "record", "sim", "nodes", "bringup", "report", "reproduce", "cli"]


def imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_a_layer_imports_only_earlier_ones():
    for i, layer in enumerate(LAYERS):
        later = tuple(f"qute_ros.{name}" for name in LAYERS[i + 1 :])
        assert [name for name in imports(layer) if name.startswith(later)] == []


def test_the_core_has_no_clock_or_io_and_only_the_nodes_have_ros():
    assert not {"time", "datetime", "os", "pathlib", "socket", "threading"} & set(imports("core"))
    for layer in set(LAYERS) - {"nodes"}:
        assert not any(name.startswith(("rclpy", "qute_ros.msg")) for name in imports(layer))
