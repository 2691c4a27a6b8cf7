"""Fixed, anchored and live moments and volume ratios."""

import copy
import json
import pickle
from pathlib import Path

import ase.io
import jax
import numpy as np
import pytest
from ase.build import molecule
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from ase.calculators.mixing import SumCalculator
from ase.calculators.vasp import Vasp
from ase.units import Bohr, Hartree
from pyscf import scf
from pyscf.pbc.tools.pyscf_ase import PySCF
from support import files
from support.derivatives import numerical_forces, relative_error
from support.mean_fields import hartree_fock, mol_of
from tblite.ase import TBLite

from ase_mclf import (
    MBD,
    MCLF,
    TS,
    analyse,
    dispersion_energy,
    partition,
    population_ratios,
    predict_moments,
)

KINDS = [(MCLF, "moments"), (TS, "volume_ratios")]


@pytest.fixture(scope="module")
def moments():
    return partition(hartree_fock("H2O"))


def stretched():
    """Into the range where the bond fades, so that the model responds strongly."""
    atoms = molecule("H2O")
    atoms.set_distance(0, 1, 1.3, fix=0)
    return atoms


@pytest.mark.parametrize(("kind", "name"), KINDS)
def test_anchoring_starts_from_the_given_values_and_keeps_forces_exact(moments, kind, name):
    fixed, anchored = (kind(xc="pbe", anchor=anchor, **{name: moments}) for anchor in (None, True))
    atoms = molecule("H2O")
    assert anchored.get_potential_energy(atoms) == pytest.approx(
        fixed.get_potential_energy(atoms), rel=1e-7
    )
    atoms = stretched()
    assert anchored.get_potential_energy(atoms) != pytest.approx(
        fixed.get_potential_energy(atoms), rel=1e-3
    )
    assert relative_error(anchored.get_forces(atoms), numerical_forces(anchored, atoms)) < 1e-6


def test_anchored_moments_are_the_given_ones_times_the_ratio_of_the_models(moments, float64):
    anchor, atoms = molecule("H2O"), stretched()
    system = MCLF(xc="pbe").prepare(anchor)
    old, new = (predict_moments(a.positions / Bohr, None, system) for a in (anchor, atoms))
    scaled = jax.tree.map(lambda given, old, new: np.array(given * new / old), moments, old, new)
    expected = dispersion_energy(atoms.positions / Bohr, None, system, moments=scaled) * Hartree
    expected = float(expected)
    calculator = MCLF(xc="pbe", moments=moments.todict(), anchor=anchor)
    anchor.positions *= 2  # the calculator has its own copy
    assert calculator.get_potential_energy(atoms) == pytest.approx(expected, rel=1e-9)
    pure = dispersion_energy(atoms.positions / Bohr, None, calculator.prepare(atoms))
    assert pure * Hartree == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("kind", "name"), KINDS)
def test_an_anchored_calculator_survives_saving(moments, kind, name, tmp_path):
    atoms = stretched()
    atoms.calc = kind(xc="pbe", anchor=True, **{name: moments})
    energy = atoms.get_potential_energy()
    ase.io.write(tmp_path / "a.traj", atoms)
    saved = ase.io.read(tmp_path / "a.traj").calc.parameters
    assert saved == json.loads(json.dumps(atoms.calc.todict()))
    for other in (kind(**saved), pickle.loads(pickle.dumps(atoms.calc)), copy.deepcopy(atoms.calc)):
        other.reset()
        assert other.get_potential_energy(atoms) == pytest.approx(energy, rel=1e-12)
    atoms.calc.set(anchor=None)
    assert atoms.get_potential_energy() != pytest.approx(energy, rel=1e-3)


@pytest.mark.parametrize(("kind", "name"), KINDS)
def test_a_pickle_from_before_anchoring_opens(moments, kind, name):
    given = moments if name == "moments" else moments.volume_ratios
    old, new = (kind(xc="pbe", **{name: given}) for _ in range(2))
    for newer in ("anchor", "populations"):
        old.parameters.pop(newer, None)
    opened = pickle.loads(pickle.dumps(old))
    assert opened.todict(skip_default=False) == new.todict(skip_default=False)
    assert opened.get_potential_energy(stretched()) == new.get_potential_energy(stretched())


@pytest.mark.parametrize("dispersion_first", [False, True])
def test_a_live_partner_runs_no_second_scf(monkeypatch, dispersion_first):
    atoms, runs, kernel = molecule("H2O"), [], scf.hf.kernel
    expected = MCLF(xc="pbe", moments=partition(mol_of(stretched()).HF().run()))
    monkeypatch.setattr(scf.hf, "kernel", lambda *a, **k: runs.append(1) or kernel(*a, **k))
    partner = PySCF(method=mol_of(atoms).HF())
    dispersion = MCLF(xc="pbe", moments=partner)
    atoms.calc = SumCalculator([dispersion, partner][:: 1 if dispersion_first else -1])
    for step, positions in enumerate((atoms.get_positions(), stretched().positions), start=1):
        atoms.positions = positions
        atoms.get_forces()
        atoms.get_potential_energy()
        assert len(runs) == step
    np.testing.assert_allclose(dispersion.get_forces(atoms), expected.get_forces(atoms), atol=1e-6)


def test_live_ratios_of_each_kind(moments):
    atoms, partner = molecule("H2O"), PySCF(method=mol_of(molecule("H2O")).HF())
    for settings, fixed in (
        ({}, {"volume_ratios": moments}),
        ({"populations": True}, {"volume_ratios": population_ratios(hartree_fock("H2O"))}),
        ({"anchor": True}, {"volume_ratios": moments, "anchor": True}),
    ):
        live = TS(xc="pbe", volume_ratios=partner, **settings)
        np.testing.assert_allclose(
            live.get_forces(atoms), TS(xc="pbe", **fixed).get_forces(atoms), rtol=1e-3, atol=1e-9
        )


def test_a_change_of_the_partner_gives_fresh_results(tmp_path):
    atoms, partner = molecule("H2O"), TBLite(verbosity=0)
    atoms.calc = TS(xc="pbe", volume_ratios=partner)
    before = atoms.get_potential_energy()
    for change in (lambda: None, lambda: partner.get_potential_energy(atoms)):
        partner.set(method={"GFN1-xTB": "GFN2-xTB"}.get(partner.parameters.method, "GFN1-xTB"))
        change()
        before, last = atoms.get_potential_energy(), before
        assert before != pytest.approx(last, rel=1e-3)
        assert before == TS(
            xc="pbe", volume_ratios=population_ratios(partner)
        ).get_potential_energy(atoms)
    atoms.calc.set(volume_ratios=TBLite(method="GFN1-xTB", verbosity=0))
    assert atoms.get_potential_energy() == pytest.approx(last, rel=1e-4)
    ase.io.write(tmp_path / "a.traj", atoms)
    with pytest.raises(ValueError, match="live TBLite calculator"):
        TS(**ase.io.read(tmp_path / "a.traj").calc.parameters)


def test_vasp_is_read_from_its_folder(tmp_path):
    atoms, values = files.salt()

    class WritesItsDensity(Vasp):
        def calculate(self, atoms, properties, changes):
            (Path(self.directory) / "CHGCAR").write_text(files.chgcar(atoms, values))
            self.results = {"energy": -1.0}

        get_property = Calculator.get_property

    system = MBD(xc="pbe", volume_ratios=WritesItsDensity(directory=tmp_path)).prepare(atoms)
    np.testing.assert_allclose(
        system._problem.inputs.factors[0, :2], partition(tmp_path).volume_ratios
    )


def test_other_schemes_are_no_stand_in_for_ddec6():
    with pytest.warns(UserWarning, match="mbis moments, but MCLF"):
        MCLF(xc="pbe", moments=partition(hartree_fock("H2O"), "mbis"))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: MCLF(xc="pbe", anchor=True), ValueError, "anchor needs moments"),
        (lambda m: MCLF(xc="pbe", moments=m, anchor="yes"), TypeError, "anchor must be"),
        (lambda m: MCLF(xc="pbe", moments=m.todict(), anchor=True), ValueError, "do not know"),
        (
            lambda m: MCLF(xc="pbe", moments=m, anchor=molecule("SH2")),
            ValueError,
            "elements differ",
        ),
        (lambda m: MCLF(xc="pbe", moments="folder"), TypeError, "read_moments"),
        (lambda m: MCLF(xc="pbe", moments=EMT()), TypeError, "EMT gives no density"),
        (lambda m: MCLF(xc="pbe", moments=TBLite()), TypeError, "TBLite gives no density"),
        (lambda m: TS(xc="pbe", volume_ratios=EMT()), TypeError, "EMT gives no such"),
        (lambda m: TS(xc="pbe", populations=True), ValueError, "needs a calculator"),
        (lambda m: TS(xc="pbe", volume_ratios=TBLite(), anchor=m.atoms), ValueError, "anchor=True"),
        (
            lambda m: TS(xc="pbe", volume_ratios=type(m)(**m.todict())),
            ValueError,
            "without Hirshfeld",
        ),
        (
            lambda m: TS(xc="pbe", volume_ratios=m).get_forces(molecule("SH2")),
            ValueError,
            "elements differ",
        ),
        (lambda m: analyse(molecule("NH2"), m), ValueError, r"atom 0 \(N\) here, but atom 0 \(O\)"),
    ],
)
def test_bad_input(moments, call, error, message):
    with pytest.raises(error, match=message):
        call(moments)
