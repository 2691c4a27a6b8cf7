"""The frames of a file, a few at a time.

A large XYZ file is cut into pieces, and each goes through the reader of small files.
"""

import codecs
import io
import re
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

from ase import Atoms

Reader = Callable[[Path, str], list[Atoms]]
_Item = TypeVar("_Item")

_LARGEST_WHOLE_FILE = 2**20
_MOST_FRAMES, _MOST_ATOMS = 256, 10_000
_COMPRESSED = (".gz", ".bz2", ".xz")
_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


class Frames:
    """``read(path, index)`` gives the structures of a file. They can be gone through again."""

    def __init__(
        self, path: Path | None, index: str, file_format: str | None, read: Reader
    ) -> None:
        self._path, self._read = path or Path(), read
        self._whole: list[Atoms] = []
        self._told: set[str] = set()
        self._chosen = _streamed_range(self._path, index, file_format)
        if self._chosen is None:
            self._whole = read(self._path, index)
        elif not self._chosen:
            raise ValueError(f"{path} holds no structure at --index {index}.")

    def __len__(self) -> int:
        return len(self._chosen or self._whole)

    def batches(self) -> Iterator[list[Atoms]]:
        if not (chosen := self._chosen):
            yield from _grouped(self._whole, len)
            return
        texts = islice(enumerate(_texts(self._path), 1), chosen.start, chosen.stop, chosen.step)
        count = 0
        for group in _grouped(texts, lambda item: len(item[1])):
            count += len(group)
            yield self._parsed(group)
        if count != len(chosen):
            raise ValueError(f"{self._path} changed while it was read.")

    def _parsed(self, group: list[tuple[int, list[str]]]) -> list[Atoms]:
        where = f"In frames {group[0][0]:,} to {group[-1][0]:,} of the file:"
        with (
            tempfile.TemporaryDirectory() as folder,
            warnings.catch_warnings(record=True) as caught,
        ):
            piece = Path(folder) / _unpacked(self._path).name
            text = "".join(line for _, lines in group for line in lines)
            piece.write_bytes(text.encode(errors="surrogateescape"))
            try:
                frames = self._read(piece, ":")
            except ValueError as error:
                cause = str(error).replace(str(piece), str(self._path))
                raise ValueError(f"{where} {cause}") from error
        for warning in caught:
            message = str(warning.message).replace(str(piece), str(self._path))
            if message not in self._told:
                self._told.add(message)
                warnings.warn(message, warning.category, stacklevel=1)
        if len(frames) != len(group):
            raise ValueError(f"{where} Only {len(frames)} of {self._path} could be read.")
        return frames


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix in _COMPRESSED else path


def _streamed_range(path: Path, index: str, file_format: str | None) -> range | None:
    """None if the file is to be read whole. The reader also refuses a bad index."""
    is_xyz = (file_format or _unpacked(path).suffix.lower()[1:]) in ("xyz", "extxyz")
    if not (is_xyz and path.is_file() and path.stat().st_size > _LARGEST_WHOLE_FILE):
        return None
    if not re.fullmatch(r"-?\d+|(-?\d+)?:(-?\d+)?(:([1-9]\d*)?)?", index):
        return None
    every = range(sum(1 for _ in _texts(path)))
    if ":" not in index:
        return every[int(index) :][:1] if int(index) >= -len(every) else range(0)
    return every[slice(*(int(part) if part else None for part in index.split(":")))]


def _grouped(items: Iterable[_Item], size_of: Callable[[_Item], int]) -> Iterator[list[_Item]]:
    group, size = [], 0
    for item in items:
        group.append(item)
        size += size_of(item)
        if len(group) >= _MOST_FRAMES or size >= _MOST_ATOMS:
            yield group
            group, size = [], 0
    if group:
        yield group


def _texts(path: Path) -> Iterator[list[str]]:
    """The lines of each frame."""
    lines, number = _lines(path), 0
    frame: list[str] = []
    for line in lines:
        if not (start := line.strip().strip("\x1a")):
            continue
        if frame and start.startswith("VEC"):
            frame.append(line)
            continue
        if frame:
            yield frame
        number += 1
        if not re.fullmatch(r"\d{1,9}", count := start.split()[0]):
            raise ValueError(
                f"Frame {number:,} of {path} starts with {start[:30]!r}, not a number of atoms."
            )
        frame = [line, *islice(lines, int(count) + 1)]
        if len(frame) < int(count) + 2:
            raise ValueError(f"{path} ends in the middle of frame {number:,}.")
    if frame:
        yield frame


def _lines(path: Path) -> Iterator[str]:
    from ase.io.formats import open_with_compression

    try:
        with open_with_compression(str(path), "rb") as file:
            start = file.read(4096)
            file.seek(0)
            name = next((name for marks, name in _ENCODINGS if start.startswith(marks)), None)
            # Universal line ends would make two lines of "\r\r\n".
            newline = "\n" if b"\n" in start else None
            yield from io.TextIOWrapper(file, name or "utf-8-sig", "surrogateescape", newline)
    except Exception as error:  # each decompressor has errors of its own
        raise ValueError(f"Cannot read {path} ({error}).") from error
