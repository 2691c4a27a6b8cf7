"""S22x5, which ships with ASE, as a set for users to fit their own method to."""

import io
from pathlib import Path
from typing import Any

from ase import Atoms
from ase.data.s22 import data, s22

from ase_mclf.io._writing import write_whole
from ase_mclf.io.benchmarks._benchmark import KCAL_PER_MOL

_SCALES = ("0.9", "1.0", "1.2", "1.5", "2.0")


def write_template(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    files = _template_files()
    for name in files:
        if (folder / name).exists():
            raise FileExistsError(f"{folder / name} exists. Choose another folder.")
    for name, text in files.items():
        write_whole(folder / name, text.encode(), overwrite=False)


def _template_files() -> dict[str, str]:
    """Geometries and CCSD(T) energies of Gráfová et al., J. Chem. Theory Comput. 6, 2365 (2010)."""
    import ase.io

    frames, lines = {}, ["name,stoichiometry,reference"]
    systems: list[Any] = [data[name] for name in s22]
    for number, system in enumerate(systems, 1):
        stem, split = f"s22_{number:02}", system["dimer atoms"][0]
        for scale, energy in zip(_SCALES, system["interaction energies s22x5"], strict=True):
            name = f"{stem}_{scale}"
            frames[name] = Atoms(system["symbols"], system[f"positions {scale}"])
            lines.append(f"{name},1*{name} -1*{stem}_a -1*{stem}_b,{energy / KCAL_PER_MOL:.3f}")
        frames[f"{stem}_a"], frames[f"{stem}_b"] = frames[name][:split], frames[name][split:]
    for name, atoms in frames.items():
        atoms.info["name"] = name
    text = io.StringIO()
    ase.io.write(text, list(frames.values()), format="extxyz", parallel=False)
    return {"structures.extxyz": text.getvalue(), "reactions.csv": "\n".join(lines) + "\n"}
