"""Frames with the dispersion correction added to the results that they came with."""

import io
from pathlib import Path
from typing import Any

from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from ase.stress import full_3x3_to_voigt_6_stress

from ase_mclf.io._writing import write_whole

FORMAT_VERSION = 1


def write_corrected(
    path: Path,
    overwrite: bool,
    frames: list[Atoms],
    results: list[dict[str, Any]],
    label: str,
    model: str,
) -> None:
    import ase.io

    corrected = [_corrected(*pair, label, model) for pair in zip(frames, results, strict=True)]
    text = io.StringIO()
    ase.io.write(text, corrected, format="extxyz")
    write_whole(path, text.getvalue().encode(), overwrite)


def _corrected(atoms: Atoms, dispersion: dict[str, Any], label: str, model: str) -> Atoms:
    own, frame = dict(getattr(atoms.calc, "results", {})), atoms.copy()
    if getattr(own.get("stress"), "ndim", 1) == 2:
        own["stress"] = full_3x3_to_voigt_6_stress(own["stress"])
    for name in own.keys() & dispersion.keys():
        own[name] = own[name] + dispersion[name]
    frame.info |= {
        "dispersion_format_version": FORMAT_VERSION,
        "dispersion_method": label,
        "dispersion_model": model,
        "dispersion_energy": dispersion["energy"],
    }
    if "stress" in dispersion:
        frame.info["dispersion_stress"] = dispersion["stress"]
    frame.arrays["dispersion_forces"] = dispersion["forces"]
    if own:
        frame.calc = SinglePointCalculator(frame, **own)
    return frame
