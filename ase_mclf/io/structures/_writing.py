"""Structures in any format that ASE writes."""

import tempfile
from pathlib import Path

from ase import Atoms
from ase.parallel import parallel_function


@parallel_function
def in_format_of(path: Path, atoms: Atoms) -> bytes:
    """Made by the first MPI rank for all, since some of ASE's writers are silent on the others."""
    import ase.io

    with tempfile.TemporaryDirectory() as folder:
        try:
            ase.io.write(Path(folder) / path.name, atoms, parallel=False)
            return (Path(folder) / path.name).read_bytes()
        except Exception as error:  # ASE's writers fail in every way there is
            cause = f"{type(error).__name__}: {error}".replace(folder, "")
            raise ValueError(
                f"ASE cannot write this structure as {path.name} ({cause})."
            ) from error
