"""Dispersion from the computed response of a molecule. Making a response needs PySCF."""

from ase_mclf.response._acks2 import ACKS2Response, acks2
from ase_mclf.response._calculator import FragmentDispersion, fragment_dispersion
from ase_mclf.response._distributed import DistributedPolarizability, LocalPolarizabilities
from ase_mclf.response._fragment import Fragment, fragment
from ase_mclf.response._from_mclf import mclf_response
from ase_mclf.response._loading import load_response
from ase_mclf.response._local import local_polarizabilities
from ase_mclf.response._rigid_molecules import RigidMolecules

__all__ = [
    "ACKS2Response",
    "DistributedPolarizability",
    "Fragment",
    "FragmentDispersion",
    "LocalPolarizabilities",
    "RigidMolecules",
    "acks2",
    "fragment",
    "fragment_dispersion",
    "load_response",
    "local_polarizabilities",
    "mclf_response",
]
