import ast
import sys

from driving import ROOT

PACKAGE = ROOT / "las_sdt_ros"
LAYERS = "core pipeline sound sim io devices analysis offline watch ros cli".split()  # noqa: SIM905


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        depth = len(path.relative_to(PACKAGE).parts)
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield from {node.module.split(".")[0]} - sys.stdlib_module_names
        elif isinstance(node, ast.Import):
            yield from {each.name.split(".")[0] for each in node.names} - sys.stdlib_module_names


def test_imports_point_one_way_and_only_the_nodes_need_ros():
    layers = {path: path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert set(layers.values()) == set(LAYERS)
    for path, layer in layers.items():
        used = set(imports(path))
        assert not used & set(LAYERS[LAYERS.index(layer) + 1 :]), path
        assert layer == "ros" or not used & {"rclpy", "ros"}, path
        assert layer not in ("core", "pipeline") or not used & {
            "matplotlib",
            "rosbags",
            "yaml",
            "tqdm",
        }, path
