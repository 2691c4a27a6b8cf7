"""Molecules of the non-metals: neutral, charged, radical, distorted, and in clusters."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from ase import Atoms
from ase.calculators.calculator import CalculatorError
from ase.data import covalent_radii
from scipy.spatial.transform import Rotation

from ase_mclf.fitting.training._jobs import Job, Random, rattled, relaxed

# SMILES. Each * is filled with hydrogen or with one of the groups.
_GROUPS = """C C C C C CC CC O O O N N OC NC F F F Cl Cl Br Br I I S S SC P C=C C#C C#N C=O C(=O)O
    C(=O)N C(C)=O C(F)(F)F [N+](=O)[O-] B [SiH3] N=O OO [SeH] C(C)C N(C)C N=C=O"""
_CHAINS = """C(*)(*)(*)* C(*)(*)(*)* C(*)(*)C(*)* C(*)CC* C(*)(*)=C* C(*)=C* C(*)#C* N(*)(*)* O(*)*
    S(*)* S(*)S* P(*)(*)* B(*)(*)* [Si](*)(*)(*)* O=C(*)* O=C(*)N(*)* O=C(*)O* S=C(*)* C(*)(*)=N*
    N(*)=N* O=S(*)* O=S(=O)(*)* O=P(*)(*)* S=P(*)(*)* C(*)=C=C* N#C* [Se](*)* [As](*)(*)*
    [Ge](*)(*)(*)* [Te](*)* C(*)=P* C(*)=CC=C*"""
_RINGS = """c1ccccc1* c1ccccc1* c1ccncc1* c1cncnc1* c1ccn(*)c1 c1ccoc1* c1ccsc1* c1cn(*)cn1
    c1cnn(*)c1 c1ocnc1* c1scnc1* c1nnn(*)n1 c1nnsc1* C1CC1* C1OC1* C1CCC1* C1CN1* C1CCOC1* C1=CC1*
    C1CSC1*"""
_CATIONS = """[N+](*)(*)(*)* [N+](*)(*)(*)* [O+](*)(*)* [S+](*)(*)* [P+](*)(*)(*)* [C+](*)(*)*
    C(*)=[N+](*)* NC(*)=[NH2+] C(*)=[OH+] c1c[n+](*)cn1* c1cc[n+](*)cc1"""
_ANIONS = """[O-]* [O-]* [S-]* [N-](*)* O=C([O-])* O=C([O-])* O=S(=O)([O-])* [C-]#C* [B-](*)(*)(*)*
    O=P([O-])(*)* C(*)=C[O-] [C-](*)(*)C#N"""
_RADICALS = "[C](*)(*)* [C](*)(*)* [N](*)* [O]* [S]* [O]O* O=[C]* [O]N(*)* [CH]=C* [P](*)* [B](*)*"
_NAMED = """[H][H] C CC CCC CCCC CC(C)C CC(C)(C)C CCCCC C1CCCC1 C1CCCCC1 C=C C#C O N F Cl Br I S P
    N#N FF ClCl BrBr II ClF ICl IBr [C-]#[O+] O=C=O S=C=S O=C=S [N-]=[N+]=O O=S=O O=[O+][O-]
    O=S(=O)=O C#N [C-]#[NH+] C=O CO CN OO NN P#P N#P [C-]#[S+] O=[Si] C=[N+]=[N-] N=[N+]=[N-] B
    [SiH4] FC(F)(F)F ClC(Cl)(Cl)Cl BrC(Br)Br IC(I)I CI CBr FS(F)(F)(F)(F)F FP(F)(F)(F)F
    P12P3P1P23 [BH3-][NH3+] b1nbnbn1 c1ccccc1 c1ccncc1 c1ncncn1 c1cnccn1 NC(N)=O NC=O CC(=O)NC
    CC(=O)O OC(=O)C(=O)O NC#N NCC(=O)O O=c1cc[nH]c(=O)[nH]1 Nc1cc[nH]c(=O)n1 c1ccc2ccccc2c1
    Nc1ncnc2[nH]cnc12 O=C1C=CC(=O)C=C1 C1OCOCO1 C12C3C1C23 C1C2CC1C2 C#CC#C N#CC#N Fc1ccccc1F"""
_NAMED_IONS = """[OH-] [OH3+] [NH4+] [SH-] [C-]#N [N-]=[N+]=[N-] [O-][N+](=O)[O-] [O-]N=O [O-]C=O
    OC(=O)[O-] F[B-](F)(F)F [BH4-] [O-][Cl+3]([O-])([O-])[O-] OS(=O)(=O)[O-] [S-]C#N N#[O+]
    O=[N+]=O C[N+](C)(C)C NC(N)=[NH2+] Cn1cc[n+](C)c1 [cH-]1cccc1 [NH3+]CC[NH3+] I[I-]I"""
_NAMED_RADICALS = "[OH] [CH3] [NH2] [N]=O [O]N=O [C]#N [O][O] [CH2] [NH] [S][O] [SiH3] [O]Cl [SH]"
_DONORS = "O O O O N F Cl Br S CO CN C#N OC=O NC=O CC(=O)O c1cc[nH]c1 OO"
_ACCEPTORS = "O O O O N N F S CO COC C=O CC#N CN NC=O CC(C)=O CF CCl CSC c1ccncc1 P"
_BOUND_ANIONS = "[F-] [Cl-] [Cl-] [Cl-] [Br-] [I-] [OH-] [OH-] [O-]C=O [SH-] [O-][N+](=O)[O-]"
_BOUND_CATIONS = "[NH4+] [OH3+] [OH3+] C[NH3+] C[NH2+]C NC(N)=[NH2+] c1c[nH+]c[nH]1"
_HEAVY = "[Ar] [Kr] [Xe] [Xe] [Ne] I II Br ClCl S [SeH2] [TeH2] P [SbH3] [BiH3] [PbH4] [SiH4] N O"
_METAL_IONS = "[Li+] [Na+] [K+] [Rb+] [Cs+] [Mg+2] [Ca+2] [Zn+2] [Ag+] [Cu+] [Sr+2] [Ba+2]"


def organic_jobs() -> Iterator[Job]:
    neutral = _drawn(_CHAINS, 200, 5, seed=1) + _drawn(_RINGS, 36, 7, seed=2)
    families = {
        "organic": _NAMED.split() + neutral,
        "ions": _NAMED_IONS.split() + _drawn(f"{_CATIONS} {_ANIONS}", 70, 5, seed=3),
        "radicals": _NAMED_RADICALS.split() + _drawn(_RADICALS, 36, 4, seed=4),
    }
    for family, molecules in families.items():
        for smiles in dict.fromkeys(map(_canonical, molecules)):
            yield Job(family, smiles, partial(_molecule, smiles))
    for smiles in _drawn(_CHAINS, 80, 3, seed=5):
        yield Job("distorted", f"distorted:{smiles}", partial(_distorted, smiles))
    random, random_contacts = np.random.default_rng(6), np.random.default_rng(7)
    for index in range(36):
        parts = [str(random_contacts.choice(_HEAVY.split())) for _ in range(2)]
        yield Job("contacts", f"{index}:{'.'.join(parts)}", partial(_contact, parts))
    for count, kinds in (
        (50, (_DONORS, _ACCEPTORS)),
        (12, (_DONORS, "O", "O N F")),
        (4, ("O",) * 5),
        (26, (_DONORS, _BOUND_ANIONS)),
        (4, ("O", "[OH-] [Cl-] [F-]", "O", "O")),
        (14, (_BOUND_CATIONS, _ACCEPTORS)),
        (3, ("[OH3+] [NH4+]", "O", "O", "O")),
        (24, (_BOUND_CATIONS, _BOUND_ANIONS)),
        (26, (_METAL_IONS, "O O O N C=O CO C=C c1ccccc1")),
        (10, (_METAL_IONS, "O", "O", "O N")),
    ):
        for index in range(count):
            parts = [str(random.choice(kind.split())) for kind in kinds]
            yield Job("clusters", f"{index}:{'.'.join(parts)}", partial(_cluster, parts))


def _drawn(templates: str, count: int, most_heavy_atoms: int, seed: int) -> list[str]:
    from rdkit import Chem

    random = np.random.default_rng(seed)
    found: dict[str, None] = {}
    while len(found) < count:
        smiles = str(random.choice(templates.split()))
        while "*" in smiles:
            group = "[H]" if random.random() < 0.45 else str(random.choice(_GROUPS.split()))
            smiles = smiles.replace("*", group, 1)
        if Chem.MolFromSmiles(smiles).GetNumHeavyAtoms() <= most_heavy_atoms:
            found[_canonical(smiles)] = None
    return list(found)


def _canonical(smiles: str) -> str:
    from rdkit import Chem

    return Chem.CanonSmiles(smiles)


def _embedded(smiles: str, random: Random) -> Atoms:
    from rdkit import Chem, rdBase
    from rdkit.Chem import rdDistGeom

    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    with rdBase.BlockLogs():
        rdDistGeom.EmbedMolecule(molecule, randomSeed=int(random.integers(2**30)))
    members = [molecule.GetAtomWithIdx(index) for index in range(molecule.GetNumAtoms())]
    atoms = Atoms([a.GetAtomicNum() for a in members], molecule.GetConformer().GetPositions())
    unpaired = sum(a.GetNumRadicalElectrons() for a in members) if len(atoms) > 1 else 0
    atoms.info.update(charge=Chem.GetFormalCharge(molecule), multiplicity=1 + unpaired)
    return atoms if len(atoms) == 1 else relaxed(rattled(atoms, 0.02, random))


def _molecule(smiles: str, random: Random) -> Atoms:
    """A little off its minimum, so that the model does not learn the bond lengths of xTB."""
    return rattled(_embedded(smiles, random), 0.012, random)


def _distorted(smiles: str, random: Random) -> Atoms:
    """Hot, or with one end atom pulled out by up to 70% of its bond."""
    atoms = _embedded(smiles, random)
    if random.random() < 0.5:
        return rattled(atoms, 0.07, random)
    distances = atoms.get_all_distances()
    end = int(np.argmax(distances.sum(axis=1) * random.uniform(0.7, 1, len(atoms))))
    bond = atoms.positions[end] - atoms.positions[np.argsort(distances[end])[1]]
    atoms.positions[end] += random.uniform(0.1, 0.7) * bond
    return rattled(atoms, 0.02, random)


def _cluster(parts: Sequence[str], random: Random) -> Atoms:
    cluster, *others = (_embedded(smiles, random) for smiles in parts)
    for other in others:
        cluster = min((_docked(cluster, other, random) for _ in range(20)), key=_xtb_energy)
    return rattled(relaxed(cluster), 0.015, random)


def _contact(parts: Sequence[str], random: Random) -> Atoms:
    """Two closed shells, pushed so close that they begin to count as bonded."""
    host, guest = (_embedded(smiles, random) for smiles in parts)
    return _docked(host, guest, random, random.uniform(1.15, 1.3))


def _docked(host: Atoms, guest: Atoms, random: Random, contact: float = 1.6) -> Atoms:
    guest, direction = guest.copy(), random.normal(size=3)
    offsets = Rotation.random(rng=random).apply(guest.positions - guest.positions.mean(axis=0))
    guest.positions = offsets + host.positions[random.integers(len(host))]
    if len(host) == 1 and host.info["charge"] > 0:
        contact = 1.1  # a metal ion binds at about a covalent bond length
    while _gap(host, guest) < contact:
        guest.positions += 0.1 * direction / np.linalg.norm(direction)
    joined = host + guest
    joined.info = {"charge": host.info["charge"] + guest.info["charge"], "multiplicity": 1}
    return joined


def _gap(host: Atoms, guest: Atoms) -> float:
    distances = np.linalg.norm(host.positions[:, None] - guest.positions, axis=2)
    lengths = covalent_radii[host.numbers, None] + covalent_radii[guest.numbers]
    return float(np.min(distances / lengths))


def _xtb_energy(atoms: Atoms) -> float:
    from tblite.ase import TBLite

    try:
        return TBLite(charge=atoms.info["charge"], verbosity=0).get_potential_energy(atoms)
    except CalculatorError:
        return np.inf
