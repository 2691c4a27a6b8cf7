"""Computes the training data, and takes up where an interrupted run stopped."""

import io
import zlib
from collections.abc import Iterable
from pathlib import Path

import ase.io
from ase import Atoms
from tqdm import tqdm

from ase_mclf.data._tables import DIRECTORY
from ase_mclf.fitting.training._densities import converged_density
from ase_mclf.fitting.training._inorganic import inorganic_jobs
from ase_mclf.fitting.training._jobs import Job
from ase_mclf.fitting.training._organic import organic_jobs
from ase_mclf.fitting.training._solids import solid_jobs
from ase_mclf.io._partition import partition
from ase_mclf.io._writing import write_whole
from ase_mclf.io.moments._extxyz import as_frame

TRAINING_FOLDER = DIRECTORY / "training"


def all_jobs(molecules: bool = True, solids: bool = True) -> list[Job]:
    """Shuffled, so that an unfinished run has some of everything."""
    jobs = [*organic_jobs(), *inorganic_jobs()] if molecules else []
    jobs += solid_jobs() if solids else []
    return sorted(jobs, key=lambda job: zlib.crc32(job.name.encode()))


def read_training_data(folder: Path = TRAINING_FOLDER) -> list[Atoms]:
    return [atoms for path in sorted(folder.glob("*.extxyz")) for atoms in ase.io.iread(path)]


def make_training_data(jobs: Iterable[Job], folder: Path = TRAINING_FOLDER) -> None:
    """Each family has its own files, so runs on different families can share the folder."""
    folder.mkdir(exist_ok=True)
    settled = {atoms.info["name"] for atoms in read_training_data(folder)}
    for path in folder.glob("*.failed"):
        settled |= {line.split("\t")[0] for line in path.read_text(encoding="utf-8").splitlines()}
    for job in tqdm([job for job in jobs if _label(job) not in settled], disable=None):
        try:
            text, suffix = _compute(job), "extxyz"
        except (ImportError, OSError):
            raise  # a fault of the installation, which would fail every job
        except Exception as error:
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            text, suffix = f"{_label(job)}\t{reason}\n", "failed"
        path = folder / f"{job.family}.{suffix}"
        before = path.read_bytes() if path.exists() else b""
        write_whole(path, before + text.encode(), overwrite=True)


def _label(job: Job) -> str:
    """Extended XYZ would read the SMILES "F" as a truth value, and brackets as quotes."""
    return f"{job.family}/{job.name}".translate(str.maketrans("[]=", "<>~"))


def _compute(job: Job) -> str:
    atoms = job.build()
    moments = partition(converged_density(atoms), progress=False)
    frame = as_frame(atoms, moments, atoms.info.get("charge", 0))
    frame.info.update(name=_label(job), multiplicity=atoms.info.get("multiplicity", 1))
    text = io.StringIO()
    ase.io.write(text, frame, format="extxyz")
    return text.getvalue()
