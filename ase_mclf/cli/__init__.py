"""The ``ase-mclf`` command."""

from ase_mclf.cli._main import main

__all__ = ["main"]
