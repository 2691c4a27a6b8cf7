import ast
from pathlib import Path

import ase_mclf

LAYERS = [
    "data",
    "_jax",
    "geometry",
    "moments",
    "polarizability",
    "energy",
    "calculators",
    "forcefield",
    "response",
    "plots",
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
        paths = list((PACKAGE / layer).rglob("*.py"))
        assert paths
        forbidden = tuple(f"ase_mclf.{higher}" for higher in LAYERS[height + 1 :])
        for path in paths:
            assert not [module for module in imports(path) if module.startswith(forbidden)], path


def test_below_the_calculators_only_the_file_readers_know_angstrom():
    paths = [
        p
        for layer in LAYERS[: LAYERS.index("calculators")]
        for p in (PACKAGE / layer).rglob("*.py")
    ]
    users = [path.relative_to(PACKAGE).as_posix() for path in paths if "ase.units" in imports(path)]
    assert users == ["moments/files/_text.py"]
