"""Writing a file whole or not at all."""

import io
import os
import uuid
from pathlib import Path

import ase.parallel
from ase import Atoms


def check_writable(path: Path, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or ask to overwrite it.")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder of {path} does not exist.")


def write_whole(path: Path, content: bytes, overwrite: bool) -> None:
    """Under MPI no rank waits for another, so one rank may call this, or all of them."""
    try:
        check_writable(path, overwrite)
    except FileExistsError:
        if ase.parallel.world.size > 1 and path.is_file() and path.read_bytes() == content:
            return  # another rank was first
        raise
    # Ranks on different machines can have the same process id.
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def extxyz_text(frames: Atoms | list[Atoms]) -> str:
    """The same on every MPI rank. By default ASE leaves all but the first with nothing."""
    import ase.io

    text = io.StringIO()
    ase.io.write(text, frames, format="extxyz", parallel=False)
    return text.getvalue()
