import ast
from pathlib import Path

import ase_mclf

LAYERS = [
    "data",
    "geometry",
    "moments",
    "polarizability",
    "energy",
    "calculators",
    "fitting",
    "cli",
]
PACKAGE = Path(ase_mclf.__file__).parent


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module


def test_imports_point_only_toward_the_data():
    for height, layer in enumerate(LAYERS):
        paths = list((PACKAGE / layer).glob("*.py"))
        assert paths
        forbidden = tuple(f"ase_mclf.{higher}" for higher in LAYERS[height + 1 :])
        if height < LAYERS.index("calculators"):
            forbidden += ("ase.units",)
        for path in paths:
            assert not [module for module in imports(path) if module.startswith(forbidden)], path
