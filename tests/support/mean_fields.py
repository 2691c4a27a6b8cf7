"""Small PySCF calculations, each run once."""

from functools import cache

from ase.build import molecule
from pyscf import gto


def mol_of(atoms, basis="6-31g", **settings):
    atom = list(zip(atoms.symbols, atoms.positions, strict=True))
    return gto.M(atom=atom, basis=basis, verbose=0, **settings)


@cache
def hartree_fock(name, basis="6-31g", **settings):
    return mol_of(molecule(name), basis, **settings).HF().run()
