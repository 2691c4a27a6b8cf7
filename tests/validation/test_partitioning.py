"""Partitioning against Chargemol, Psi4, FHI-aims and VASP, and the real files that they write."""

import basis_set_exchange
import numpy as np
import pytest
from ase.geometry import find_mic
from pyscf import gto
from support import files
from support.comparisons import NAMES, assert_same_moments
from support.mean_fields import mol_of
from support.references import ddec6_structures

from ase_mclf import analyse, molecular_c6, partition, read_moments
from ase_mclf.fitting._files import read_frames
from ase_mclf.fitting._mean_fields import mean_field
from ase_mclf.fitting.model._training import stored_moments
from ase_mclf.io.moments._chargemol import CHARGES

pytestmark = pytest.mark.filterwarnings("ignore::ase_mclf.EstimatedMomentsWarning")

SMALL = ["H2O", "NH3", "CH4", "HF", "CO", "N2O", "HCN", "H2S"]
LARGER = ["SO2", "SiH4", "CH3Cl", "CF4", "CH3OH", "water_dimer", "C6H6"]


def worst_errors(found, expected, names):
    """In the charges, and relative ones in the named moments."""
    relative = [np.abs(getattr(found, name) / getattr(expected, name) - 1).max() for name in names]
    return np.array([np.abs(found.electrons - expected.electrons).max(), *relative])


def report(label, errors, names):
    rest = ", ".join(f"{name} {error:.1%}" for name, error in zip(names, errors[1:], strict=True))
    print(f"{label}: charges {errors[0]:.3f} e, {rest}")


@pytest.mark.parametrize("names", [SMALL, pytest.param(LARGER, marks=pytest.mark.slow)])
def test_ddec6_of_molecules(reference, names):
    frames = read_frames(reference / "reference/ddec6_moments.extxyz")
    pairs = [(partition(mean_field(frames[name])), stored_moments(frames[name])) for name in names]
    errors = np.max([worst_errors(*pair, NAMES[1:]) for pair in pairs], axis=0)
    report(f"Worst of {len(names)} molecules", errors, NAMES[1:])
    assert errors[0] < 0.02
    assert errors[1:4].max() < 0.03


def test_ddec6_of_grids(reference):
    folder = reference / "real_files"
    expected = read_moments(folder / "chargemol/NaCl_periodic")
    found = partition(folder / "density/vasp_NaCl_chgcar/CHGCAR.gz", atoms=expected.atoms)
    errors = worst_errors(found, expected, ("r3", "r4"))
    report("NaCl", errors, ("r3", "r4"))
    assert errors[0] < 0.02
    assert errors[1:].max() < 0.03
    water = partition(folder / "density/cp2k_H2O_cube/aiida-ELECTRON_DENSITY-1_0.cube")
    charges = np.loadtxt(folder / "chargemol/H2O_cp2k" / CHARGES, skiprows=2, usecols=4, max_rows=3)
    print(f"Water from CP2K: charges {np.abs(water.charges - charges).max():.3f} e")
    np.testing.assert_allclose(water.charges, charges, atol=0.02)


@pytest.mark.parametrize(
    ("name", "basis"), [("H2O", "cc-pvdz"), ("NaCl", "cc-pvdz"), ("CH3I", "3-21g")]
)
def test_mbis_against_psi4(reference, name, basis):
    expected = read_moments(reference / f"real_files/psi4/{name}_mbis/output.ref")
    # Psi4 has the revised cc-pVDZ of Prascher et al. for sodium, and PySCF the older one.
    revised = basis_set_exchange.get_basis("cc-pvdz", ["Na"], fmt="nwchem", header=False)
    bases = {"default": basis, "Na": gto.basis.parse(revised)}
    mol = mol_of(expected.atoms, bases, cart=basis == "3-21g")
    # Psi4 fitted these densities, and for iodine that changes them.
    found = partition(mol.HF().density_fit("def2-universal-jkfit").run(), "mbis")
    errors = worst_errors(found, expected, ("r3", "r4"))
    report(name, errors, ("r3", "r4"))
    assert errors.max() < 0.01


def test_hirshfeld_against_vasp_and_fhi_aims(reference):
    folder = reference / "real_files"
    dimer = read_moments(folder / "vasp/S66_60_ivdw2/60EthyneAcOHOHpi_OUTCAR.d")
    atoms = dimer.atoms
    atoms.positions = find_mic(atoms.positions - atoms.positions[0], atoms.cell)[0]
    pairs = {
        "Ethyne-water, VASP": (partition(mean_field(atoms, "pbe")), dimer),
        "Silicon, FHI-aims": (
            partition(folder / "density/vasp_Si_aeccar"),
            read_moments(folder / "fhi-aims/Si_v171221/aims_CC.out"),
        ),
    }
    for label, (found, expected) in pairs.items():
        error = np.abs(found.volume_ratios - expected.volume_ratios).max()
        print(f"{label}: {error:.3f}")
        assert error < 0.03


@pytest.mark.slow
def test_hirshfeld_against_s66x8(reference):
    """The dimers' ratios are filed under scale 1.00, but are those of scale 2.00."""
    frames = read_frames(reference / "benchmarks/s66x8/structures.extxyz")

    def errors(name, source):
        ratios = partition(mean_field(frames[name], "pbe"), "hirshfeld").volume_ratios
        return np.abs(ratios - frames[source].arrays["hirshfeld_ratio"])

    by_formula = {
        a.get_chemical_formula(): n for n, a in frames.items() if n.endswith(("_a", "_b"))
    }
    dimers = [f"s66x8_{number:02}" for number in (1, 2, 3, 12, 32, 51, 59, 60)]
    groups = {
        "monomers": [errors(name, name) for name in by_formula.values()],
        "dimers at 1.00": [errors(f"{name}_100", f"{name}_100") for name in dimers],
        "dimers at 2.00": [errors(f"{name}_200", f"{name}_100") for name in dimers],
    }
    for label, group in groups.items():
        values = np.concatenate(group)
        print(f"{len(group)} {label}: mean {values.mean():.3f}, worst {values.max():.3f}")
        assert (values.mean() if label == "dimers at 1.00" else values.max()) < 0.03


@pytest.mark.slow
def test_estimates_of_what_chargemol_omits(reference, tmp_path):
    for given, allowed in ((3, 0.02), (2, 0.05)):
        errors = []
        for atoms in ddec6_structures(reference):
            exact, rows = stored_moments(atoms), [(a.symbol, *a.position) for a in atoms]
            columns = (atoms.numbers - exact.electrons, exact.r3, exact.r4)[:given]
            folder = tmp_path / f"{atoms.info['name']}{given}"
            folder.mkdir()
            for name, text in files.chargemol(rows, columns).items():
                (folder / name).write_text(text)
            c6 = [
                molecular_c6(analyse(atoms, moments)) for moments in (read_moments(folder), exact)
            ]
            errors.append(abs(c6[0] / c6[1] - 1))
        print(f"C6 from {given} of 5 moments: mean {np.mean(errors):.1%}, worst {max(errors):.1%}")
        assert np.mean(errors) < allowed


# For each file, one value as it is printed there.
MOMENT_FILES = {
    "chargemol/CH3Cl_molecule": ("r3", 67.402015),
    "chargemol/NaCl_periodic": ("r4", 277.371929),
    "chargemol/ethanol_wrapped_box": ("r3", 25.208545),
    "psi4/CH3I_mbis/output.ref": ("r4", 514.712694),
    "psi4/NaCl_mbis/output.ref": ("r3", 93.713824),
    "fhi-aims/MgO/mgo_hirsh_aims.out": ("volume_ratios", 22.60472263 / 23.60491416),
    "fhi-aims/Si_v071914/aims_CC.out": ("volume_ratios", 96.75765242 / 102.74726785),
    "vasp/S66_60_ivdw2/60EthyneAcOHOHpi_OUTCAR.m2": ("volume_ratios", 0.6),
}
DENSITY_FILES = [
    "gaussian_H2O_fchk/water_ccpvdz_pure_hf_g03.fchk",
    "gaussian_H2O_wfx/water_sto3g_hf.wfx",
    "orca_NH3_molden/nh3_orca.molden",
]


def variants(source, folder):
    for change in files.VARIANTS.values():
        for path in source.iterdir() if source.is_dir() else [source]:
            (folder / path.name).write_bytes(change(path.read_text()))
        yield folder if source.is_dir() else folder / source.name


@pytest.mark.parametrize("name", MOMENT_FILES)
def test_real_moment_files(reference, tmp_path, name):
    expected, (key, value) = read_moments(reference / "real_files" / name), MOMENT_FILES[name]
    assert getattr(expected, key)[1] == pytest.approx(value)
    for path in variants(reference / "real_files" / name, tmp_path):
        assert_same_moments(read_moments(path), expected)


@pytest.mark.parametrize("name", DENSITY_FILES)
def test_real_wavefunction_files(reference, tmp_path, name):
    source = reference / "real_files/density" / name
    expected = partition(source)
    if source.suffix != ".molden":
        basis = "sto-3g" if source.suffix == ".wfx" else "cc-pvdz"
        assert_same_moments(expected, partition(mol_of(expected.atoms, basis).HF().run()), 1e-4)
    for path in variants(source, tmp_path):
        assert_same_moments(partition(path), expected)


def test_real_files_that_cannot_serve(reference):
    folder = reference / "real_files"
    with pytest.raises(ValueError, match="sums to 1198"):
        partition(folder / "density/gaussian_NH3_cube_coarse/cubegen_nh3_7points.cube")
    for path in [*folder.glob("orca/*/*"), *folder.glob("quantum-espresso/*/*")]:
        with pytest.raises(ValueError, match="neither"):
            read_moments(path)
