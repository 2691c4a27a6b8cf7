"""Gaussian fchk, Molden and wfx files, through IOData."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ase_mclf.geometry._structure import Structure
from ase_mclf.io.moments._text import Text, as_precise, fortran_to_c, open_text
from ase_mclf.moments.density._density import Density
from ase_mclf.moments.density._gaussians import density_of_orbitals, iodata_basis
from ase_mclf.moments.density._reference import core


def read_wavefunction(path: Path, format_name: str, charge: float | None) -> Density:
    """``charge`` is what the user expects, if anything."""
    data = _load(path, format_name)
    ghosts = data.atcorenums == 0
    numbers = np.where(ghosts, 0, data.atnums)
    matrix = data.one_rdms.get("post_scf_ao")
    if matrix is None:
        matrix = data.mo.coeffs * data.mo.occs @ data.mo.coeffs.T
    found = round(float(data.atcorenums.sum() - data.mo.occs.sum()), 4)
    if format_name == "molden" and found > 0 and charge is None:
        raise ValueError(
            f"{path}, line {data.extra['lines']}: the orbitals end {found:g} electrons short of a "
            f"neutral molecule. The file is cut off, or does not list its pseudopotentials. If it "
            f"is a cation, give charge={found:g}."
        )
    structure = Structure(numbers, data.atcoords, np.zeros((3, 3)), np.zeros(3, bool), found)
    cores = [core(z, z - n) for z, n in zip(numbers, data.atcorenums, strict=True) if z]
    basis_at, to_cartesian = iodata_basis(data.obasis, data.atcoords)
    at = density_of_orbitals(basis_at, to_cartesian @ matrix @ to_cartesian.T)
    return Density(structure, at, np.array(cores), str(path))


def _load(path: Path, format_name: str) -> Any:
    """IOData is strict about the layout, so it reads a tidied copy."""
    try:
        import iodata
    except ImportError:
        raise ImportError(f"Reading {path} needs IOData: pip install qc-iodata") from None
    tidy = {"fchk": _tidy_fchk, "molden": _tidy_molden}.get(format_name, Text.__iter__)
    with open_text(path) as text, tempfile.TemporaryDirectory() as folder:
        lines = [(text.number, fortran_to_c(line)) for line in tidy(text)]
        above, final = (line for _, line in [(0, ""), (0, ""), *lines][-2:])
        if format_name == "molden" and text.ends_within_line and not as_precise(final, above):
            text.cut_off("the end of its last number")
        last = text.number
        copy = Path(folder) / f"copy.{format_name}"
        copy.write_text(
            "".join(f"{line}\n" for _, line in lines), encoding="ascii", errors="replace"
        )
        try:
            # Its warnings are of the quirks of other programs that it has corrected.
            with warnings.catch_warnings(action="ignore", category=iodata.utils.LoadWarning):
                data = iodata.load_one(str(copy), fmt=format_name)
        except iodata.utils.LoadError as error:
            text.number = lines[min(error.lineno or len(lines), len(lines)) - 1][0] if lines else 1
            reason = str(error.args[0]).strip().rstrip(".")
            text.fail(f"this {format_name} file is cut off or damaged ({reason})")
        if data.mo is None or data.obasis is None or data.mo.kind == "generalized":
            text.fail("the file ends without restricted or unrestricted orbitals")
    data.extra["lines"] = last
    return data


def _tidy_fchk(text: Text) -> Iterator[str]:
    if not any(line.startswith("Number of atoms") for line in text.peek(3)[2:]):
        yield "The title was blank."
    yield from text


def _tidy_molden(text: Text) -> Iterator[str]:
    """Blank lines mean something in two places of this format, and are put back there."""
    section, opened = "", False
    for line in text:
        starts_atom = section == "[gto]" and re.fullmatch(r"\d+(\s+0)?", line)
        if opened and (starts_atom or line.startswith("[")):
            yield ""
        if line.startswith("["):
            section, opened = line.lower(), line.lower() == "[title]"
        elif section in ("[gto]", "[title]"):
            opened = section == "[gto]"
        yield line
