"""The real jobs, exactly as docs/recipes.md gives them, and energy conservation."""

import numpy as np
import pytest
from ase import units
from ase.calculators.mixing import SumCalculator
from ase.md.velocitydistribution import thermalize_momenta
from ase.md.verlet import VelocityVerlet
from support.compilations import count_compilations
from support.documents import code_blocks
from support.structures import water_box

from ase_mclf import MCLF

pytestmark = pytest.mark.slow
MOLECULE, CRYSTAL, DYNAMICS = code_blocks("docs/recipes.md", "python")


def test_the_benzene_dimer_stays_stacked():
    exec(MOLECULE, names := {})
    rings = names["dimer"].positions[names["dimer"].numbers == 6].reshape(2, 6, 3)
    offset = rings[1].mean(axis=0) - rings[0].mean(axis=0)
    height = abs(offset @ np.linalg.svd(rings[0] - rings[0].mean(axis=0))[2][-1])
    print(f"Centres {np.linalg.norm(offset):.2f} Å apart, planes {height:.2f} Å")
    assert names["relaxed"]
    assert 3.2 < height < 3.7  # 3.36 Å in S22


def test_urea_relaxes_with_its_cell():
    with count_compilations() as compilations:
        exec(CRYSTAL, names := {})
    volume = names["urea"].get_volume() / 16
    print(f"{volume:.1f} Å³ a molecule; {sum(t > 1 for t in compilations)} long compilations")
    assert names["relaxed"]
    assert volume == pytest.approx(70.4, rel=0.15)  # X23b
    exec(DYNAMICS, names)
    assert 2.5 < names["water"].get_distance(0, 3) < 3.5


@pytest.mark.parametrize("side", [2, 3])
def test_nve_drifts_no_more_with_mclf(side):
    exec(CRYSTAL[: CRYSTAL.index("sites = ")], names := {})

    def drift(*corrections):
        atoms = water_box(side)
        xtb = names["TBLite"](method=names["gfn2"], accuracy=0.01, verbosity=0)
        atoms.calc = SumCalculator([xtb, *corrections])
        thermalize_momenta(atoms, 300, rng=np.random.default_rng(0))
        energies = [
            atoms.get_total_energy() for _ in VelocityVerlet(atoms, 0.5 * units.fs).irun(2000)
        ]
        per_atom = 1e6 * np.array(energies) / len(atoms)
        return np.polyfit(np.linspace(0, 1, len(energies)), per_atom, 1)[0], per_atom.std()

    with count_compilations() as compilations:
        corrected = drift(MCLF(xc="pbe"))
    plain = drift()
    for label, (slope, scatter) in (("with MCLF", corrected), ("without", plain)):
        print(f"{3 * side**3} atoms {label}: drift {slope:.0f} µeV/atom/ps, scatter {scatter:.0f}")
    print("Compilations, in seconds:", np.round(compilations, 2))
    assert abs(corrected[0]) < 2 * max(abs(plain[0]), plain[1])
    assert corrected[1] < 2 * plain[1]
    assert len(compilations) <= 3
