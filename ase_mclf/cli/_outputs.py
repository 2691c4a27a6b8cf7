"""Checking an ``--output`` before any work is done."""

from collections.abc import Iterable
from pathlib import Path

from ase_mclf.moments.files._writing import check_writable


def check_target(
    path: Path, overwrite: bool, inputs: Iterable[Path], called: str = "an input"
) -> None:
    """An input is never replaced, whatever ``overwrite`` says."""
    if path.exists() and any(map(path.samefile, inputs)):
        raise ValueError(f"{path} is {called}. Choose another --output.")
    check_writable(path, overwrite)
