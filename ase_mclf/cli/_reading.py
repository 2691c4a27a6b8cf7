"""Reading structure files as people save them."""

import codecs
import re
import tempfile
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.data import chemical_symbols

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_XYZ_ROW_WITH_ATOMIC_NUMBER = re.compile(r"^[ \t]*(\d{1,3})(?=([ \t]+[-+.\deE]+){3})", re.MULTILINE)


def read_structures(path: Path, index: str, file_format: str | None) -> list[Atoms]:
    """The frames of a file. Every failure is a ValueError or an OSError that names the file."""
    # Imported here because it takes longer than the rest of ASE, and the example does without.
    import ase.io

    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    if not re.fullmatch(r"-?\d+|(-?\d*:){1,2}-?\d*", index):
        raise ValueError(f"--index must be a frame number or a range such as 0:10, not {index!r}.")
    with tempfile.TemporaryDirectory() as folder:
        source = _clean_copy(path, Path(folder))
        try:
            frames = ase.io.read(source, index, file_format, do_not_split_by_at_sign=True)
        except Exception as error:  # ASE's readers fail in every way there is
            cause = f"{type(error).__name__}: {error}".replace(str(source), str(path)).strip(": ")
            raise ValueError(f"Cannot read a structure from {path} ({cause}).") from error
    structures = [frames] if isinstance(frames, Atoms) else list(frames)
    if not structures:
        raise ValueError(
            f"{path} holds no structure{'' if index == ':' else f' at --index {index}'}."
        )
    for atoms in structures:
        _require_whole_atoms(atoms, path)
        # A cube of 1 Å is how a PDB file says that it has no cell.
        if "atomtypes" in atoms.arrays and np.allclose(atoms.cell.array, np.eye(3)):
            atoms.pbc = False
    return structures


def decoded(content: bytes) -> str:
    """With Unix line ends, and with plain spaces and minus signs."""
    text = content.decode(_encoding(content) or "utf-8", errors="replace")
    return re.sub(r"\r+\n?", "\n", text).replace("\u00a0", " ").replace("\u2212", "-")


def _encoding(start: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None)


def _clean_copy(path: Path, folder: Path) -> Path:
    """A copy in plain ASCII with Unix line ends, if the file is text that needs one."""
    if not path.is_file():
        return path
    with path.open("rb") as file:
        start = file.read(4096)
    if (_encoding(start) is None and b"\0" in start) or path.suffix in (".gz", ".bz2", ".xz"):
        return path
    original = path.read_bytes()
    if not original.strip():
        raise ValueError(f"{path} is empty.")
    # Only comments can hold other characters than ASCII, so their code page does not matter.
    text = decoded(original)
    if path.suffix.lower() in (".xyz", ".extxyz"):
        text = text.lstrip()
        if "Z:I:1" not in text:
            text = _XYZ_ROW_WITH_ATOMIC_NUMBER.sub(_symbol, text)
    cleaned = (text.rstrip("\x1a").rstrip() + "\n").encode("ascii", errors="replace")
    if cleaned.rstrip() == original.rstrip():
        return path  # some formats refer to files beside them
    (folder / path.name).write_bytes(cleaned)
    return folder / path.name


def _symbol(match: re.Match[str]) -> str:
    number = int(match[1])
    return chemical_symbols[number] if number < len(chemical_symbols) else match[0]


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
