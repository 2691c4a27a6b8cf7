"""The stored files, and the plain values by which their contents are compared."""

import csv
import inspect
import io
import json
import lzma
import pickle
import shutil
from contextlib import chdir, redirect_stdout
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import ase.io
import numpy as np
from ase import Atoms

import ase_mclf
from ase_mclf.cli import main

FILES = Path(__file__).parent / "files"

_LARGEST_ARRAY = 300

# Methods whose results stand for the private fields of an object.
_PROBES = {
    ase_mclf.DistributedPolarizability: lambda x: [x.c6(), x.polarizability(0.3)],
    ase_mclf.Analysis: lambda x: [x.pair_c6(x), x.pair_c8(x), x.alpha_at(0.3)],
    ase_mclf.TSAnalysis: lambda x: [x.pair_c6(x), x.alpha_at(0.3)],
    ase_mclf.ForceField: lambda x: x.pair_energy(1.05 * x.atoms.positions),
    ase_mclf.RigidMolecules: lambda x: [x.todict(), _constrained_positions(x)],
}


def content(path):
    data = Path(path).read_bytes()
    return lzma.decompress(data) if str(path).endswith(".xz") else data


def record(name):
    return json.loads(content(FILES / name))


def unpickle(name):
    return pickle.loads(content(FILES / "pickles" / f"{name}.pickle.xz"))


@cache
def _structures():
    return {atoms.info.pop("name"): atoms for atoms in ase.io.iread(FILES / "structures.extxyz")}


def structure(name):
    return _structures()[name].copy()


def moved(atoms):
    """By 0.02 Å or so, which changes the energy by more than any tolerance here."""
    atoms = atoms.copy()
    atoms.positions = 1.01 * atoms.positions + 0.01 * np.sin(np.arange(len(atoms)))[:, None]
    return atoms


def _constrained_positions(constraint):
    atoms = structure("molecule")
    atoms.set_constraint(constraint)
    atoms.set_positions(moved(atoms).positions)
    return atoms.positions


def plain(value):
    """As JSON values. An object of the package becomes its public attributes."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Atoms):
        arrays = {name: getattr(value, name) for name in ("numbers", "positions", "cell", "pbc")}
        return plain(arrays | {"charge": value.info.get("charge", 0)})
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return array.tolist() if array.size <= _LARGEST_ARRAY else _digest(array)
    found = {"class": type(value).__name__}
    for name in dir(value):
        item = None if name.startswith("_") else getattr(value, name, None)
        if item is not None and not inspect.isroutine(item):
            found[name] = plain(item)
    for kind, probe in _PROBES.items():
        if isinstance(value, kind):
            found["computed"] = plain(probe(value))
    return found


def _digest(array):
    """Sums that change with the value and the place of any entry."""
    weighted = array.ravel() * (2 + np.sin(np.arange(array.size)))
    return {"shape": list(array.shape), "sums": [weighted.sum(), np.abs(weighted).sum()]}


def assert_holds(found, expected, where=""):
    """``found`` has all of ``expected``, to rounding, and perhaps more keys."""
    if isinstance(expected, dict):
        assert expected.keys() <= found.keys(), f"{where} lacks {expected.keys() - found.keys()}"
        for name, item in expected.items():
            assert_holds(found[name], item, f"{where}/{name}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{where}/{index}")
    elif isinstance(expected, float):
        assert abs(found - expected) <= 1e-8 * abs(expected) + 1e-10, (where, found, expected)
    else:
        assert found == expected, (where, found, expected)


def run(command, folder, status=0):
    """The output of a command that runs in ``folder``, with copies of the stored inputs."""
    shutil.copytree(FILES / "inputs", folder, dirs_exist_ok=True)
    arguments = command.split()
    arguments += [] if arguments[0] in ("fit", "partition") else ["--no-cache"]
    with chdir(folder), redirect_stdout(io.StringIO()) as output:
        assert main(arguments) == status, command
    return output.getvalue()


def fields(path):
    """The names in a file: its keys with the depth of their arrays, columns, tags or commands."""
    suffix, data = Path(str(path).removesuffix(".xz")).suffix, content(path)
    if suffix == ".json":
        return set(_keys(json.loads(data)))
    if suffix == ".csv":
        return set(next(csv.reader(io.StringIO(data.decode()))))
    if suffix == ".npz":
        with np.load(io.BytesIO(data)) as archive:
            return {f"{name}: {array.ndim}" for name, array in archive.items()}
    if suffix == ".xml":
        return set(_tags(ElementTree.fromstring(data)))
    if suffix == ".lmp":
        lines = [line.split("#")[0].split() for line in data.decode().splitlines()]
        return {" ".join(words[: 3 if "coeff" in words[0] else 2]) for words in lines if words}
    file = io.BytesIO(data) if suffix == ".traj" else io.StringIO(data.decode())
    return {
        f"{name}: {np.ndim(value)}"
        for atoms in ase.io.read(file, ":", format=suffix[1:])
        for name, value in (atoms.info | atoms.arrays | getattr(atoms.calc, "results", {})).items()
    }


def _keys(value, path=""):
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _keys(item, f"{path}/{name}")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    else:
        yield path


def _tags(element, path=""):
    path = f"{path}/{element.tag}{element.get('type', '') if element.tag == 'Force' else ''}"
    yield path
    yield from (f"{path}@{name}" for name in element.attrib)
    for child in element:
        yield from _tags(child, path)
