"""Reading structure files as people save them."""

import codecs
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
from ase import Atoms

from ase_mclf.io.structures._cif import read_cif
from ase_mclf.io.structures._repairs import repair_pdb, repair_poscar, repair_xyz

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_REPAIRS = {"extxyz": repair_xyz, "xyz": repair_xyz, "vasp": repair_poscar}
_REPAIRS |= {"proteindatabank": repair_pdb}
_FORMATS = {
    ".xyz": "extxyz",
    ".extxyz": "extxyz",
    ".cif": "cif",
    ".vasp": "vasp",
    ".poscar": "vasp",
}
_FORMATS |= {".pdb": "proteindatabank", ".ent": "proteindatabank"}
_COMPRESSED = (".gz", ".bz2", ".xz")


class _EmptyFileError(ValueError):
    pass


def read_structures(path: Path, index: str, file_format: str | None) -> list[Atoms]:
    """The frames of a file. Every failure is a ValueError or an OSError that names the file."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    if not re.fullmatch(r"-?\d+|(-?\d*:){1,2}-?\d*", index):
        raise ValueError(f"--index must be a frame number or a range such as 0:10, not {index!r}.")
    with tempfile.TemporaryDirectory() as folder:
        try:
            frames = _read(path, Path(folder), index, file_format or _format_from_name(path))
        except _EmptyFileError:
            raise
        except Exception as error:  # ASE's readers fail in every way there is
            cause = f"{type(error).__name__}: {error}".removeprefix("ValueError").strip(": .")
            cause = cause.replace(folder, str(path.parent))
            raise ValueError(f"Cannot read a structure from {path} ({cause}).") from error
    structures = [frames] if isinstance(frames, Atoms) else list(frames)
    if not structures:
        raise ValueError(
            f"{path} holds no structure{'' if index == ':' else f' at --index {index}'}."
        )
    for atoms in structures:
        _require_whole_atoms(atoms, path)
    return structures


def _format_from_name(path: Path) -> str | None:
    name = Path(path.stem if path.suffix in _COMPRESSED else path.name)
    if not name.suffix and re.search("POSCAR|CONTCAR", name.name, re.IGNORECASE):
        return "vasp"
    return _FORMATS.get(name.suffix.lower())


def _read(path: Path, folder: Path, index: str, file_format: str | None) -> Atoms | list[Atoms]:
    # Imported here because it takes longer than the rest of ASE, and the example does without.
    import ase.io

    source = _clean_copy(path, folder, file_format)
    if file_format == "cif":
        return read_cif(source)[ase.io.string2index(index)]  # type: ignore[index]
    frames = ase.io.read(source, index, file_format, do_not_split_by_at_sign=True)
    if file_format == "proteindatabank" and not _is_whole_cell(source, path):
        for atoms in [frames] if isinstance(frames, Atoms) else frames:
            atoms.pbc, atoms.cell = False, np.zeros((3, 3))
    return frames


def _is_whole_cell(source: Path, path: Path) -> bool:
    """A cube of 1 Å is how a PDB file says that it has no cell."""
    cell = re.search("^CRYST1.*", source.read_text(encoding="ascii"), re.MULTILINE)
    if not cell or float(cell[0][6:15]) <= 1:
        return False
    group = re.sub(r"^(P ?1) +\d\d+$|^(P ?1) +1$", "P 1", cell[0][55:66].strip().upper())
    if group not in ("", "P 1", "P1"):
        warnings.warn(
            f"{path} holds only the asymmetric unit of a crystal in {group}, which is treated as "
            "a molecule.",
            stacklevel=1,
        )
    return group in ("", "P 1", "P1")


def decoded(content: bytes) -> str:
    """With Unix line ends, and with plain spaces and minus signs."""
    text = content.decode(_encoding(content) or "utf-8", errors="replace")
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # colours, from a terminal
    return re.sub(r"\r*\n|\r", "\n", text).replace("\u00a0", " ").replace("\u2212", "-")


def _encoding(start: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None)


def _clean_copy(path: Path, folder: Path, file_format: str | None) -> Path:
    """A copy in plain ASCII with Unix line ends, if the file is text that needs one."""
    from ase.io.formats import open_with_compression

    packed = path.suffix in _COMPRESSED
    if not path.is_file() or (packed and file_format is None):
        return path
    with open_with_compression(str(path), "rb") as file:
        start = file.read(4096)
        if _encoding(start) is None and b"\0" in start:
            return path
        original = start + file.read()
    if not original.strip():
        raise _EmptyFileError(f"{path} is empty.")
    # Only comments can hold other characters than ASCII, so their code page does not matter.
    text = _REPAIRS.get(file_format or "", str)(decoded(original).rstrip("\x1a"))
    if not text.strip():
        raise ValueError("it has no atoms")
    cleaned = (text.rstrip() + "\n").encode("ascii", errors="replace")
    if cleaned.rstrip() == original.rstrip() and not packed:
        return path  # some formats refer to files beside them
    copy = folder / (path.stem if packed else path.name)
    copy.write_bytes(cleaned)
    return copy


def _require_whole_atoms(atoms: Atoms, path: Path) -> None:
    sites = atoms.info.get("occupancy")
    shares = (
        [share for site in sites.values() for share in site.values()]
        if isinstance(sites, dict)
        else []
    )
    # Programs that have no occupancies write zeros into PDB files.
    shares += [share for share in atoms.arrays.get("occupancy", []) if share]
    if any(isinstance(share, float) and share < 0.999 for share in shares):
        raise ValueError(f"{path} has partly occupied sites. Choose one ordered structure.")
