"""Radial moments of free atoms from UCCSD densities (section 3.1 of the MCLF paper)."""

from typing import Any

import numpy as np
from ase.data import chemical_symbols
from scipy.integrate import lebedev_rule
from tqdm import tqdm

from ase_mclf.data._tables import DIRECTORY, read_table
from ase_mclf.fitting._files import write_table
from ase_mclf.fitting.atoms._configurations import configuration, split_by_spin

TABLE = "ccsd_atoms.csv"
ELEMENTS = (*range(1, 58), *range(72, 87))  # those with def2 basis sets, as in the paper

# Real orbitals whose determinant belongs to the Hund's-rule term, by l and electrons of one spin.
_ORBITALS = {
    1: {1: (0,), 2: (-1, 1)},
    2: {1: (0,), 2: (0, 2), 3: (-2, -1, 1), 4: (-2, -1, 1, 2)},
}
# Subshells inside each def2 pseudopotential, by l.
_IN_PSEUDOPOTENTIAL = {0: (0, 0, 0, 0), 28: (3, 2, 1, 0), 46: (4, 3, 2, 0), 60: (4, 3, 2, 1)}


def make_ccsd_atoms() -> None:
    """Compute the atoms that the table lacks, saving after each."""
    done = read_table(TABLE) if (DIRECTORY / TABLE).exists() else ()
    rows: dict[str, Any] = {row["symbol"]: row for row in done}
    for number in tqdm([z for z in ELEMENTS if chemical_symbols[z] not in rows], unit="atom"):
        rows[chemical_symbols[number]] = ccsd_atom(number)
        ordered = [rows[symbol] for symbol in chemical_symbols if symbol in rows]
        write_table(TABLE, list(ordered[0]), ordered)


def ccsd_atom(number: int) -> dict[str, Any]:
    """⟨r³⟩ and ⟨r⁴⟩ of the electrons outside the pseudopotential."""
    from pyscf import cc

    mean_field = _hartree_fock(number)
    mol, matrix = mean_field.mol, mean_field.make_rdm1()
    if number > 1:
        # The neon core of K to Kr lies too deep to matter.
        solver = cc.UCCSD(mean_field, frozen=5 if 18 < number <= 36 else None)
        solver.set(conv_tol=1e-6, conv_tol_normt=1e-4, max_cycle=200).run()
        solver.solve_lambda()
        if not (solver.converged and solver.converged_lambda):
            raise RuntimeError(f"UCCSD has not converged for {chemical_symbols[number]}.")
        matrix = solver.make_rdm1(ao_repr=True)
    r3, r4 = _radial_moments(mol, matrix[0] + matrix[1])
    core = mol.atom_nelec_core(0)
    return {"symbol": mol.atom_symbol(0), "basis": mol.basis, "core": core, "r3": r3, "r4": r4}


def _hartree_fock(number: int) -> Any:
    """Each real spherical harmonic gets its own electrons, which pins the configuration."""
    from pyscf import gto, scf

    spins = split_by_spin(configuration(number))
    mol = gto.M(
        atom=[(chemical_symbols[number], (0, 0, 0))],
        basis=_basis(number),
        ecp="def2-TZVPP" if number > 36 else {},
        spin=sum(spins[0].values()) - sum(spins[1].values()),
        symmetry=True,
        verbose=0,
    )
    hidden = _IN_PSEUDOPOTENTIAL[mol.atom_nelec_core(0)]
    counts = {name: [0, 0] for name in mol.irrep_name}
    for spin, shells in enumerate(spins):
        for (n, ell), count in shells.items():
            if count and n - ell > hidden[ell]:
                for m in _ORBITALS.get(ell, {}).get(count, range(-ell, ell + 1)):
                    counts[f"{'spdf'[ell]}{m:+d}"][spin] += 1
    mean_field = scf.uhf_symm.UHF(mol)
    mean_field.set(irrep_nelec={name: tuple(pair) for name, pair in counts.items()}, max_cycle=200)
    if not mean_field.run().converged:
        raise RuntimeError(f"Hartree-Fock has not converged for {chemical_symbols[number]}.")
    return mean_field


def _basis(number: int) -> str:
    if number <= 18:
        return "aug-cc-pVQZ" if number == 1 else "aug-cc-pVTZ"
    # The triple-zeta set makes barium 7% too large, and the s block is cheap.
    return "def2-QZVPPD" if number in (19, 20, 37, 38, 55, 56) else "def2-TZVPPD"


def _radial_moments(mol: Any, matrix: np.ndarray) -> tuple[float, float]:
    logarithms, step = np.linspace(np.log(1e-3), np.log(60), 200, retstep=True)
    radii = np.exp(logarithms)
    directions, weights = lebedev_rule(11)
    orbitals = mol.eval_gto("GTOval", (radii[:, None, None] * directions.T).reshape(-1, 3))
    density = np.sum(orbitals @ matrix * orbitals, axis=1).reshape(len(radii), -1)
    electrons = density @ weights * radii**3 * step
    return float(electrons @ radii**3), float(electrons @ radii**4)
