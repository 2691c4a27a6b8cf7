"""Tables of a model's atoms for every collection of structures, from the cache where possible."""

from collections.abc import Mapping, Sequence
from functools import partial

from ase import Atoms

from ase_mclf.damping_fit._atom_tables import AtomTable, tabulate_atoms
from ase_mclf.data._models import MODELS, model_file
from ase_mclf.data._tables import DIRECTORY, METAL_TABLE
from ase_mclf.fitting._cache import cached


def model_key(model: str) -> bytes:
    """Changes with the geometry model, but not with the code of the screening."""
    files = (model_file(model, MODELS[model].energy_model), METAL_TABLE)
    return b"".join((DIRECTORY / name).read_bytes() for name in files)


def atom_tables(collections: Mapping[str, Sequence[Atoms]], model: str) -> dict[str, AtomTable]:
    key = model_key(model)
    return {
        name: cached(name, structures, key, partial(tabulate_atoms, name, structures, model))
        for name, structures in collections.items()
    }
