"""Telling which program a file or folder comes from."""

from pathlib import Path

from ase_mclf.io.moments import _chargemol
from ase_mclf.io.moments._aims import read_aims
from ase_mclf.io.moments._extxyz import read_extxyz
from ase_mclf.io.moments._outcar import read_outcar
from ase_mclf.io.moments._psi4 import read_psi4
from ase_mclf.io.moments._record import Record
from ase_mclf.io.moments._text import open_text

_BANNERS = {"psi4": read_psi4, "fhi-aims": read_aims, "vasp.": read_outcar}
_BANNER_LINES = 200
_DENSITY_SUFFIXES = {
    ".cube": "cube",
    ".cub": "cube",
    ".fchk": "fchk",
    ".fch": "fchk",
    ".molden": "molden",
    ".wfx": "wfx",
}
# In the order of preference: the valence density with its nodes, then the smooth one.
_VASP_DENSITIES = ("AECCAR2", "CHGCAR")


def read_records(path: Path) -> list[Record]:
    chargemol_names = (_chargemol.CHARGES, *_chargemol.MOMENTS.values())
    if path.is_dir() or (path.name.removesuffix(".gz") in chargemol_names and path.exists()):
        folder = path if path.is_dir() else path.parent
        if files := _find(folder, chargemol_names):
            return [_chargemol.read_chargemol(files)]
        if not (files := _find(folder, ("OUTCAR", "aims.out"))):
            raise ValueError(f"{path} holds no output of Chargemol, no OUTCAR and no aims.out.")
        path = next(iter(files.values()))
    with open_text(path) as text:
        head = [line.lower() for line in text.peek(_BANNER_LINES)]
        if head and head[0].isdigit():
            return read_extxyz(text)
        readers = [read for line in head for banner, read in _BANNERS.items() if banner in line]
        if not readers:
            text.line("any content")
            text.fail(
                "this starts neither an extended XYZ file nor the output of Psi4, FHI-aims or "
                "VASP, or is cut off. If it is a density, give it to partition"
            )
        return [readers[0](text)]


def density_file(path: Path) -> tuple[Path, str]:
    """The file to read, and its format."""
    if path.is_dir():
        for file in _find(path, _VASP_DENSITIES).values():
            return file, "vasp"
        raise ValueError(f"{path} holds no {' and no '.join(_VASP_DENSITIES)}.")
    path.stat()  # a missing file is the likelier fault than its name
    for suffix in reversed(path.suffixes):
        if suffix.lower() in _DENSITY_SUFFIXES:
            return path, _DENSITY_SUFFIXES[suffix.lower()]
    if "CHGCAR" in path.name.upper() or "AECCAR" in path.name.upper():
        return path, "vasp"
    raise ValueError(
        f"The name of {path} does not tell its format. It must end in "
        f"{', '.join(_DENSITY_SUFFIXES)}, or contain CHGCAR or AECCAR2; .gz may follow."
    )


def _find(folder: Path, names: tuple[str, ...]) -> dict[str, Path]:
    paths = {name: [folder / name, folder / f"{name}.gz"] for name in names}
    return {name: path for name in names for path in paths[name][::-1] if path.is_file()}
