"""Writes ``files/``. It must be run on commit 0849c58, and never on a later one.

The files are evidence of what that commit did, so a failing test is no reason to write them again.
To add a case, copy this folder into ``tests`` of a checkout of that commit, and run there

    PYTHONPATH=.:tests python -m compatibility.write_files [PART ...]
"""

import json
import lzma
import os
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import ase.db
import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk, molecule
from ase.calculators.lj import LennardJones
from ase.calculators.mixing import SumCalculator
from ase.calculators.singlepoint import SinglePointCalculator
from ase.units import Bohr
from pyscf.tools import molden
from support.files import outcar
from support.mean_fields import hartree_fock, mol_of
from support.structures import PERIODICITIES, ammonia_and_water

import ase_mclf
from ase_mclf import MBD, MCLF, TS, PairwiseMCLF
from compatibility import interface
from compatibility.stored import FILES, moved, plain, run, structure

INPUTS = FILES / "inputs"
POWER = {"radius": 0.95, "w8": 1.5, "steepness": 9.0, "contrast": 0.3}
# As in support.structures.CALCULATORS, whose compiled code they share.
USUAL = {
    MCLF: {"xc": "pbe"},
    PairwiseMCLF: {"xc": "pbe", "three_body": True},
    MBD: {"xc": "pbe"},
    TS: {"xc": "pbe", "screened": True},
}
# Each command with the files that it writes. The file "printed.json" is its standard output.
COMMANDS = {
    "energy": ("energy frames.extxyz --xc pbe --json -o out.extxyz", "printed.json out.extxyz"),
    "energy-molecule": ("energy molecule.extxyz --xc pbe --json", "printed.json"),
    "interaction": ("interaction molecule.extxyz --xc pbe --json", "printed.json"),
    "analyse": ("analyse molecule.extxyz --json -o out.csv", "printed.json out.csv"),
    "analyse-frame": ("analyse molecule.extxyz -o out.extxyz", "out.extxyz"),
    "analyse-ts": ("analyse molecule.extxyz --method ts --json -o out.csv", "printed.json out.csv"),
    "analyse-ts-frame": ("analyse molecule.extxyz --method ts -o out.extxyz", "out.extxyz"),
    "openmm": ("export molecule.extxyz -o out.xml", "out.xml"),
    "openmm-induced": ("export molecule.extxyz --polarization induced -o out.xml", "out.xml"),
    "openmm-drude": ("export molecule.extxyz --polarization drude -o out.xml", "out.xml"),
    "lammps": ("export molecule.extxyz -o out.lmp", "out.lmp"),
    "lammps-born": ("export molecule.extxyz --style born -o out.lmp", "out.lmp"),
    "partition": ("partition water.molden --json -o out.extxyz", "printed.json out.extxyz"),
    "response-local": ("response local.npz --json -o out.npz", "printed.json out.npz"),
    "response-acks2": ("response acks2.npz --json -o out.npz", "printed.json out.npz"),
    "response-fragment": ("response fragment.npz --json -o out.npz", "printed.json out.npz"),
    "relax": ("relax water.extxyz -o out.extxyz", "out.extxyz out.traj"),
    "fit": ("fit benchmark --json", "printed.json"),
    "template": ("fit --template out", "out/structures.extxyz out/reactions.csv"),
}


def save(name, data):
    path = FILES / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(lzma.compress(data) if path.suffix == ".xz" else data)


def save_record(name, value):
    """With a line for each entry."""
    lines = (f"{json.dumps(key)}: {json.dumps(plain(item))}" for key, item in value.items())
    save(name, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def write_interface():
    for name, value in (("names", interface.public_names()), ("flags", interface.commands())):
        save_record(f"{name}.json", value)


def write_structures():
    structures = {name: ammonia_and_water(pbc) for name, pbc in PERIODICITIES.items()}
    structures |= {name: molecule(name) for name in ("H2O", "C2H6", "CH3Cl", "SiH4", "OH")}
    structures["OH"].info["charge"] = -1
    structures["hydroxide"] = structures.pop("OH")
    structures["sodium-water"] = molecule("H2O") + Atoms("Na", [(0, 0.1, 2.35)])
    structures["sodium-water"].info["charge"] = 1
    structures["argon-krypton"] = Atoms("ArKr", [(0, 0, 0), (0, 0, 3.9)])
    structures["copper"] = bulk("Cu", a=3.6, cubic=True)
    structures["salt"] = bulk("NaCl", "rocksalt", a=5.64, cubic=True)
    for name, atoms in structures.items():
        atoms.info["name"] = name
        atoms.set_initial_magnetic_moments(None)
    ase.io.write(FILES / "structures.extxyz", list(structures.values()))


def write_inputs():
    INPUTS.mkdir(exist_ok=True)
    atoms, water = structure("molecule"), hartree_fock("H2O")
    atoms.write(INPUTS / "molecule.extxyz")
    structure("H2O").write(INPUTS / "water.extxyz")
    frames = [structure("molecule"), structure("crystal")]
    for frame in frames:
        frame.calc = SinglePointCalculator(frame, energy=-1.0, forces=np.zeros((len(frame), 3)))
    ase.io.write(INPUTS / "frames.extxyz", frames)
    molden.from_scf(water, str(INPUTS / "water.molden"))

    exact = ase_mclf.partition(mol_of(atoms).HF().run())
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "OUTCAR").write_text(outcar())
        estimated = ase_mclf.read_moments(Path(folder) / "OUTCAR")
    values = {}
    for name, *arguments in (
        ("moments.extxyz", exact),
        ("moments-estimated.extxyz", estimated),
        ("moments-bare.extxyz", ase_mclf.Moments(**exact.todict()), atoms),
    ):
        ase_mclf.write_moments(INPUTS / name, *arguments, overwrite=True)
        values[name] = ase_mclf.read_moments(INPUTS / name)
    for name, response in {
        "local.npz": ase_mclf.local_polarizabilities(water, united=True),
        "acks2.npz": ase_mclf.acks2(water.mol.KS(xc="pbe").run()),
        "fragment.npz": ase_mclf.fragment(water),
        "mclf.npz": ase_mclf.mclf_response(atoms),
    }.items():
        response.save(INPUTS / name, overwrite=True)
        values[name] = response
    save_record("inputs.json.xz", values)


def write_damping():
    """From a set whose method lacks exactly the energy of MCLF."""
    frames, lines = [], ["name,stoichiometry,reference"]
    for formula in ("H2O", "N2", "NH3", "CO2", "HF", "HCl"):
        frames.append(monomer := molecule(formula))
        monomer.info["name"] = formula
        for distance in (2.8, 3.3, 4.2):
            frames.append(dimer := monomer + monomer)
            dimer.positions[len(monomer) :, 0] += distance
            name = dimer.info["name"] = f"set_{formula}_{distance}"
            lines.append(f"{name},1*{name} -2*{formula},0")
    for atoms in frames:
        atoms.calc = SinglePointCalculator(atoms, energy=-MCLF(**POWER).get_potential_energy(atoms))
    save("inputs/benchmark/reactions.csv", ("\n".join(lines) + "\n").encode())
    ase.io.write(INPUTS / "benchmark/structures.extxyz", frames)
    energies = {}
    for method in ("mclf", "pairwise"):
        name = f"damping-{method}.json"
        with tempfile.TemporaryDirectory() as folder:
            run(f"fit benchmark --method {method} -o {name} --overwrite", folder)
            shutil.copy(Path(folder) / name, INPUTS)
            command = f"energy molecule.extxyz --damping {name} --solver dense --json"
            energies[command] = json.loads(run(command, folder))
    save_record("damping.json", energies)


def write_outputs():
    commands = {}
    for name, (command, written) in COMMANDS.items():
        commands[name] = {"command": command, "files": {}}
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "printed.json").write_text(run(command, folder))
            for file in written.split():
                data = (Path(folder) / file).read_bytes()
                stored = f"outputs/{name}{Path(file).suffix}" + ".xz" * (len(data) > 20_000)
                if file.endswith(".npz"):  # a copy of the command's input
                    stored = f"inputs/{command.split()[1]}"
                else:
                    save(stored, data)
                commands[name]["files"][file] = stored
    save_record("outputs.json", commands)


def results_of(calculator, atoms):
    calculator.get_potential_energy(atoms)
    return {
        name: calculator.results[name]
        for name in ("energy", "forces", "stress")
        if name != "stress" or atoms.pbc.any()
    }


def write_energies():
    cases = [(name, kind, USUAL[kind]) for name in ("molecule", "crystal") for kind in USUAL]
    cases += [(name, MCLF, USUAL[MCLF]) for name in ("wire", "slab", "copper", "salt")]
    for name in ("C2H6", "CH3Cl", "SiH4", "hydroxide", "sodium-water", "argon-krypton"):
        cases += [(name, kind, USUAL[kind]) for kind in USUAL]
    for xc in ("pbe0", "b3lyp", "revpbe", "r2scan", "hse06", "gfn2"):
        cases += [("molecule", kind, {"xc": xc}) for kind in (MCLF, PairwiseMCLF)]
    cases += [
        ("crystal", MCLF, {"xc": "b3lyp"}),
        ("crystal", MCLF, {"xc": "pbe", "kpts": [2, 2, 2]}),
        ("molecule", MCLF, POWER),
        ("molecule", MCLF, {"xc": "pbe", "beta": 0.9}),
        ("molecule", MCLF, {"a": 1.1, "s8": 0.8}),
        ("molecule", MCLF, {"xc": "b3lyp", "a": 1.0}),
        ("molecule", PairwiseMCLF, {"a": 1.1, "s8": 0.8, "s10": 0.3}),
        ("molecule", MBD, {"xc": "pbe0"}),
        ("molecule", MBD, {"beta": 0.9}),
        ("molecule", TS, {"xc": "b3lyp"}),
        ("molecule", TS, {"sr": 1.0, "d": 15.0}),
    ]
    entries = {}
    for name, kind, arguments in cases:
        label = "-".join([name, kind.__name__, *(f"{k}={v}" for k, v in arguments.items())])
        arguments = arguments | ({} if kind is TS else {"solver": "dense"})
        entries[label.replace(" ", "")] = {
            "structure": name,
            "class": kind.__name__,
            "arguments": arguments,
            "results": results_of(kind(**arguments), structure(name)),
        }
    save_record("energies.json", entries)


def calculators():
    """Each with the name of a structure to use it on."""
    moments, anchor = ase_mclf.read_moments(INPUTS / "moments.extxyz"), structure("molecule")
    found = {
        f"{kind.__name__}-{name}": (kind(**USUAL[kind]), name)
        for kind in USUAL
        for name in ("molecule", "crystal")
    }
    found["MCLF-dense-crystal"] = MCLF(xc="pbe", solver="dense"), "crystal"
    found["MCLF-linear-crystal"] = MCLF(xc="pbe", solver="linear"), "crystal"
    found["MCLF-kpts"] = MCLF(xc="pbe", kpts=(2, 2, 2)), "crystal"
    found["MBD-kpts"] = MBD(xc="pbe", kpts=(2, 2, 2)), "crystal"
    for name, calculator in {
        "MCLF-dense": MCLF(xc="b3lyp", solver="dense"),
        "MCLF-linear": MCLF(xc="pbe", solver="linear", accuracy="fine"),
        "MCLF-power": MCLF(**POWER, solver="dense"),
        "MCLF-rational": MCLF(a=1.1, s8=0.8, solver="dense"),
        "MCLF-fixed": MCLF(xc="pbe", moments=moments, solver="dense"),
        "MCLF-anchored": MCLF(xc="pbe", moments=moments, anchor=True, solver="dense"),
        "PairwiseMCLF-linear": PairwiseMCLF(xc="pbe", solver="linear"),
        "PairwiseMCLF-rational": PairwiseMCLF(a=1.1, s8=0.8, s10=0.3, solver="dense"),
        "MBD-dense": MBD(xc="pbe0", solver="dense"),
        "MBD-linear": MBD(xc="pbe", solver="linear"),
        "MBD-fixed": MBD(xc="pbe", volume_ratios=moments, solver="dense"),
        "TS-anchored": TS(xc="pbe", volume_ratios=moments.volume_ratios, anchor=anchor),
    }.items():
        found[name] = calculator, "molecule"
    return found


def save_pickle(name, value):
    save(f"pickles/{name}.pickle.xz", pickle.dumps(value, protocol=4))


def write_calculators():
    entries = {}
    for label, (calculator, name) in calculators().items():
        save_pickle(f"{label}-unused", calculator)
        calculator.get_potential_energy(structure(name))
        save_pickle(f"{label}-used", calculator)
        entries[label] = {
            "structure": name,
            "class": type(calculator).__name__,
            "parameters": plain(dict(calculator.parameters)),
            "todict": calculator.todict(),
            "results": plain(calculator.results),
            "moved": calculator.get_potential_energy(moved(structure(name))),
        }
    save_record("calculators.json.xz", entries)


def write_parameters():
    """The three ways in which a calculator's parameters are saved as text."""
    chosen = ("MCLF-molecule", "MCLF-kpts", "MCLF-rational", "MCLF-anchored", "MBD-fixed")
    chosen += ("PairwiseMCLF-molecule", "TS-anchored")
    found, entries = calculators(), {}
    os.environ["USER"] = ""  # which ASE would store
    with tempfile.TemporaryDirectory() as folder:
        database = ase.db.connect(Path(folder) / "calculators.db")
        with ase.io.Trajectory(FILES / "calculators.traj", "w") as trajectory:
            for label in chosen:
                calculator, name = found[label]
                atoms = structure(name)
                atoms.calc = calculator
                energy = atoms.get_potential_energy()
                trajectory.write(atoms)
                database.write(atoms, label=label)
                entries[label] = {"structure": name, "name": calculator.name, "energy": energy}
                entries[label]["todict"] = calculator.todict()
        save("calculators.db.xz", (Path(folder) / "calculators.db").read_bytes())
    save_record("parameters.json", entries)


def write_systems():
    moments, entries = ase_mclf.read_moments(INPUTS / "moments.extxyz"), {}
    for label, calculator, name in (
        ("MCLF-molecule", MCLF(xc="pbe"), "molecule"),
        ("MCLF-crystal", MCLF(xc="pbe"), "crystal"),
        ("MCLF-linear", MCLF(xc="pbe", solver="linear"), "molecule"),
        ("PairwiseMCLF-rational", PairwiseMCLF(a=1.1, s8=0.8, moments=moments), "molecule"),
        ("MBD-molecule", MBD(xc="pbe"), "molecule"),
        ("TS-anchored", TS(xc="pbe", volume_ratios=moments, anchor=True), "molecule"),
    ):
        system = calculator.prepare(structure(name))
        save_pickle(f"System-{label}", system)
        energy = ase_mclf.dispersion_energy(moved(structure(name)).positions / Bohr, None, system)
        entries[f"System-{label}"] = {"structure": name, "moved": energy}
    save_record("systems.json", entries)


def write_objects():
    atoms, moments = structure("molecule"), ase_mclf.read_moments(INPUTS / "moments.extxyz")
    halves = [range(4), range(4, 7)]
    objects = {
        "Moments": moments,
        "Moments-bare": ase_mclf.Moments(**moments.todict()),
        "Analysis": ase_mclf.analyse(atoms),
        "TSAnalysis": ase_mclf.analyse_ts(atoms),
        "Interaction": ase_mclf.interaction(atoms, MCLF(xc="pbe"), halves),
        "BindingCurve": ase_mclf.binding_curve(atoms, MCLF(xc="pbe"), halves, shifts=(0, 0.5, 1)),
        "ForceField": ase_mclf.force_field(atoms),
        "ForceField-fitted": ase_mclf.force_field(atoms, xc="pbe"),
        "RigidMolecules": ase_mclf.RigidMolecules(atoms, halves),
    }
    for name in ("local", "acks2", "fragment"):
        response = ase_mclf.load_response(INPUTS / f"{name}.npz")
        objects[type(response).__name__] = response
    for name, value in objects.items():
        save_pickle(name, value)
    save_record("objects.json.xz", objects)

    atoms.calc = SumCalculator([LennardJones(sigma=0.8, epsilon=0.01), MCLF(xc="pbe")])
    total = {"energy": atoms.get_potential_energy(), "forces": atoms.get_forces()}
    save_pickle("Atoms-with-SumCalculator", atoms)
    atoms.positions = moved(atoms).positions
    after = {"moved": atoms.get_potential_energy()}
    after["dispersion"] = atoms.calc.mixer.calcs[1].results["energy"]
    save_record("sum.json", total | after)


PARTS = {
    name.removeprefix("write_"): function
    for name, function in list(globals().items())
    if name.startswith("write_")
}

if __name__ == "__main__":
    FILES.mkdir(exist_ok=True)
    for part in sys.argv[1:] or PARTS:
        print(part, flush=True)
        PARTS[part]()
