"""Makes the free-atom table from published ones. The README of the data gives the sources."""

from collections.abc import Mapping
from pathlib import Path

from ase.data import atomic_numbers, chemical_symbols, covalent_radii
from ase.units import Bohr

from ase_mclf.data._tables import FreeAtoms
from ase_mclf.fitting._files import read_rows, write_table

Moment = tuple[float, float]  # ⟨r³⟩ and ⟨r⁴⟩
_HELIUM_CATION = (7.5 / 2**3, 22.5 / 2**4)  # hydrogen-like, exact
_LAST_COVALENT_RADIUS = 96  # ASE's table ends at curium


def make_free_atoms(reference: Path) -> None:
    def by_number(path: str) -> dict[int, dict[str, str]]:
        return {atomic_numbers[row["symbol"]]: row for row in read_rows(reference / path)}

    ccsd = by_number("reference/free_atom_ccsd.csv")
    ratios = by_number("free_atoms/manz_ccsd_ratios.csv")
    recommended = by_number("free_atoms/static_polarizabilities.csv")
    hartree_fock = {
        (int(row["Z"]), int(row["charge_e"])): (float(row["r3_bohr3"]), float(row["r4_bohr4"]))
        for row in read_rows(reference / "free_atoms/hf_radial_moments.csv")
    } | {(2, 1): _HELIUM_CATION}

    rows = []
    for number, ts in by_number("free_atoms/ts_reference.csv").items():
        if number in ccsd:
            source = "ccsd"
            r3, r4, alpha, omega = (
                float(ccsd[number][key]) for key in ("r3", "r4", "alpha", "omega")
            )
        else:
            source = "hf"
            r3, r4 = hartree_fock[number, 0]
            alpha = float(recommended[number]["alpha_2023_bohr3"])
            omega = _omega(alpha, ts)
            if number in ratios:
                # Correlation and relativity are taken to change the size, not the shape.
                source = "scaled-hf"
                growth = alpha / float(ratios[number]["alpha_over_r3_dimensionless"]) / r3
                r3, r4 = r3 * growth, r4 * growth ** (4 / 3)
        values = (
            *(r3, r4, alpha, omega),
            float(ts["R_vdw_TS_bohr"]),
            float(covalent_radii[min(number, _LAST_COVALENT_RADIUS)] / Bohr),
            *(float(ts["alpha_TS_bohr3"]), float(ts["C6_TS_hartree_bohr6"])),
            *_ion_ratios(number, hartree_fock),
        )
        row = dict(zip(FreeAtoms._fields, values, strict=True))
        rows.append({"symbol": chemical_symbols[number], **row, "source": source})
    write_table("free_atoms.csv", ["symbol", *FreeAtoms._fields, "source"], rows)


def _omega(alpha: float, ts: Mapping[str, str]) -> float:
    """Eq 25 and 26 of the MCLF paper, on Gould and Bučko's atom where there is one."""
    kind = "GB" if ts["alpha_GB_bohr3"] else "TS"
    c6 = float(ts[f"C6_{kind}_hartree_bohr6"]) * (alpha / float(ts[f"alpha_{kind}_bohr3"])) ** 1.5
    return 4 * c6 / (3 * alpha**2)


def _ion_ratios(number: int, moments: Mapping[tuple[int, int], Moment]) -> tuple[float, ...]:
    """Cation and anion over atom. Missing cations follow a lighter congener, anions the cation."""

    def ratio(number: int, charge: int) -> list[float]:
        return [
            ion / atom
            for ion, atom in zip(moments[number, charge], moments[number, 0], strict=True)
        ]

    donor = number
    while (donor, 1) not in moments:
        donor = 2 if donor == 1 else donor - 32 if donor > 71 else min(donor - 18, 39)
    cation = ratio(donor, 1)
    anion = ratio(number, -1) if (number, -1) in moments else [1 / value for value in cation]
    return (*cation, *anion)
