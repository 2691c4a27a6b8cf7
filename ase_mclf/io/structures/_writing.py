"""Structures in any format that ASE writes."""

import tempfile
from pathlib import Path

from ase import Atoms


def in_format_of(path: Path, atoms: Atoms) -> bytes:
    import ase.io

    with tempfile.TemporaryDirectory() as folder:
        try:
            ase.io.write(Path(folder) / path.name, atoms)
            return (Path(folder) / path.name).read_bytes()
        except Exception as error:  # ASE's writers fail in every way there is
            cause = f"{type(error).__name__}: {error}".replace(folder, "")
            raise ValueError(
                f"ASE cannot write this structure as {path.name} ({cause})."
            ) from error
