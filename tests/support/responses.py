"""Small responses, each computed once."""

from functools import cache

from ase import Atoms
from ase.build import molecule

from ase_mclf import acks2, fragment, local_polarizabilities
from support.mean_fields import hartree_fock, mol_of

BASIS = "6-31g*"
MODELS = ("acks2", "local", "fragment")


@cache
def kohn_sham(name, xc="pbe"):
    return mol_of(molecule(name), BASIS).KS(xc=xc).run()


@cache
def response(model, name="H2O"):
    if model == "acks2":
        return acks2(kohn_sham(name))
    mean_field = (
        mol_of(Atoms(name), BASIS).HF().run() if name == "Ne" else hartree_fock(name, BASIS)
    )
    return (fragment if model == "fragment" else local_polarizabilities)(mean_field)
