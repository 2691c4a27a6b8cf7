"""Reading reference data and writing tables."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import ase.io
from ase import Atoms

from ase_mclf.data._tables import DIRECTORY, FORMAT_LINE, read_table


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_frames(path: Path) -> dict[str, Atoms]:
    return {atoms.info["name"]: atoms for atoms in ase.io.iread(path)}


def write_table(name: str, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: f"{v:.7g}" if isinstance(v, float) else v for k, v in row.items()})
    write_whole(name, f"{FORMAT_LINE}\n{text.getvalue()}".encode())
    read_table.cache_clear()


def write_whole(name: str, content: bytes) -> None:
    """Replace a shipped file in one step, so that an interruption leaves the old one."""
    partial = DIRECTORY / f"{name}.partial"
    partial.write_bytes(content)
    partial.replace(DIRECTORY / name)
    print(f"Wrote {DIRECTORY / name}")
