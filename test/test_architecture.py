import ast

from driving import ROOT

LAYERS = ["core", "pipeline", "sim", "io", "analysis", "ros", "cli"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level != 1:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.Import):
            yield from (each.name.split(".")[0] for each in node.names)


def test_imports_point_one_way_and_only_the_nodes_need_ros():
    paths = list(ROOT.glob("las_sdt_ros/*/*.py"))
    assert {path.parent.name for path in paths} == set(LAYERS)
    for path in paths:
        layer, used = path.parent.name, set(imports(path))
        assert not used & set(LAYERS[LAYERS.index(layer) + 1 :]), path
        assert layer == "ros" or not used & {"rclpy", "ros"}, path
        assert layer not in ("core", "pipeline") or not used & {
            "matplotlib",
            "rosbags",
            "yaml",
            "tqdm",
        }, path
