"""A long output that appears whole or not at all, and that a later run can finish.

Frames gather in NAME.partial. NAME.resume says how much of that is sound, and what it came from.
Under MPI all ranks call each method, and the first does the work.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from ase import Atoms
from ase.parallel import parallel_function

from ase_mclf.io._writing import check_writable, write_whole
from ase_mclf.io.training_sets._labels import places_of

FORMAT_VERSION = 1
_AFRESH = "Start again with --overwrite, and without --resume."


def working_files(path: Path) -> tuple[Path, Path]:
    return path.with_name(f"{path.name}.partial"), path.with_name(f"{path.name}.resume")


def chained_digest(digest: str, frames: Iterable[Atoms]) -> str:
    """Of frames rather than the file, so that a later, faulty frame can be mended."""
    for atoms in frames:
        values = [("cell", atoms.cell.array), ("pbc", atoms.pbc)]
        values += [item for place in places_of(atoms).values() for item in place.items()]
        state = hashlib.sha256(digest.encode())
        for key, value in values:
            is_plain = isinstance(value, np.ndarray) and not value.dtype.hasobject
            state.update(str(key).encode() + (value.tobytes() if is_plain else str(value).encode()))
        digest = state.hexdigest()
    return digest


class ResumableFile:
    def __init__(self, path: Path, overwrite: bool, settings: dict[str, Any]) -> None:
        self._path, self._overwrite = path, overwrite
        self._partial, self._record = working_files(path)
        self._settings = json.loads(json.dumps(settings))
        self._file: BinaryIO | None = None
        self._saved = 0

    @parallel_function
    def open(self, resume: bool) -> tuple[int, str]:
        """The number of frames that are written already, and the digest of their originals."""
        unfinished = os.path.lexists(self._partial)
        if unfinished and not (resume or self._overwrite):
            raise FileExistsError(
                f"{self._partial} is an unfinished run. Add --resume, or --overwrite to drop it."
            )
        if not unfinished:
            check_writable(self._record, self._overwrite or resume)
        file = self._partial.open("ab")
        try:
            self._lock(file)
            resumed = resume and file.tell() > 0
            self._saved, size, digest = self._recorded(file.tell()) if resumed else (0, 0, "")
        except BaseException:
            file.close()
            raise
        self._file = file
        self._save(self._saved, size, digest)
        file.truncate(size)
        file.seek(size)
        return self._saved, digest

    @parallel_function
    def append(self, text: str) -> None:
        assert self._file
        self._file.write(text.encode())
        self._file.flush()
        os.fsync(self._file.fileno())

    @parallel_function
    def checkpoint(self, frames: int, digest: str) -> None:
        assert self._file
        self._save(frames, self._file.tell(), digest)

    @parallel_function
    def finish(self) -> None:
        assert self._file
        check_writable(self._path, self._overwrite)
        if sys.platform == "win32":
            self._file.close()  # elsewhere the lock is held until the file has its name
        self._partial.replace(self._path)
        self._saved = 0

    def close(self) -> None:
        """The working files stay only if there is something to resume."""
        if self._file:
            try:
                self._file.close()
            finally:
                if not self._saved:
                    self._partial.unlink(missing_ok=True)
                    self._record.unlink(missing_ok=True)

    def _save(self, frames: int, size: int, digest: str) -> None:
        record = {"format_version": FORMAT_VERSION, "settings": self._settings}
        record |= {"frames": frames, "bytes": size, "digest": digest}
        write_whole(self._record, json.dumps(record).encode(), overwrite=True)
        self._saved = frames

    def _recorded(self, present: int) -> tuple[int, int, str]:
        try:
            record = json.loads(self._record.read_bytes())
            version, before = record["format_version"], dict(record["settings"])
            frames, size, digest = int(record["frames"]), int(record["bytes"]), record["digest"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise ValueError(f"{self._record} is missing or damaged. {_AFRESH}") from None
        if version != FORMAT_VERSION:
            raise ValueError(f"{self._record} has the unknown format {version}. {_AFRESH}")
        if changed := [key for key, value in self._settings.items() if before.get(key) != value]:
            raise ValueError(f"The unfinished run had another {', '.join(changed)}. {_AFRESH}")
        if present < size:
            raise ValueError(f"{self._partial} has been cut short. {_AFRESH}")
        return frames, size, digest

    def _lock(self, file: BinaryIO) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"Another run is writing {self._path}.") from None
            except OSError:
                pass  # some cluster file systems have no locks
