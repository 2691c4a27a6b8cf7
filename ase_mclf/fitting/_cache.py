"""Results that take minutes and change only with their inputs, kept in the user's cache folder."""

import hashlib
import os
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from ase import Atoms

from ase_mclf.io._writing import write_whole

Result = TypeVar("Result")
ORBITALS, _FOLDER = "ase-mclf-orbitals-1", "ase-mclf-judge-1"


def cache_folder(name: str) -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def cached(
    name: str, structures: Sequence[Atoms], key: bytes, make: Callable[[], Result]
) -> Result:
    """``make()``, once for these structures and this ``key``."""
    digest = hashlib.sha256(key)
    for atoms in structures:
        for array in (
            atoms.numbers,
            atoms.positions.round(8),
            atoms.cell.array.round(8),
            atoms.pbc,
        ):
            digest.update(array.tobytes())
        digest.update(repr(float(atoms.info.get("charge", 0))).encode())
    path = cache_folder(_FOLDER) / f"{name.replace(' ', '-')}-{digest.hexdigest()[:20]}.pickle"
    if path.exists():
        result: Result = pickle.loads(path.read_bytes())
        return result
    result = make()
    write_whole(path, pickle.dumps(result), overwrite=True)
    return result
