"""The 22 molecules of Table 9 in Manz et al., RSC Adv. 9, 19297 (2019)."""

import numpy as np
from ase import Atoms
from ase.build import molecule

# Its MCLF column, in atomic units.
ALPHA = {
    "C2H2": 27.855, "C2H4": 29.127, "H2O": 9.845, "C6H6": 75.646, "CF4": 23.071, "CFCl3": 61.873,
    "NH3": 14.368, "CO2": 19.532, "CS2": 53.566, "C3H8": 42.233, "C2H6": 29.131, "CH3CN": 34.111,
    "CH3COCH3": 43.785, "CH3OCH3": 36.270, "CH2ClCN": 49.071, "CH2OCH2": 30.739,
    "CH3CH2OH": 35.429, "H2CO": 18.624, "HCONH2": 30.208, "CH2Br2": 57.983, "SF6": 37.522,
    "SO2": 26.650,
}  # fmt: skip


def geometry(name):
    """From the G2 set, or else from gas-phase bond lengths and angles."""
    return _built(**_BONDS[name]) if name in _BONDS else molecule(name)


# Each ligand of the first atom: its distance in Å, and its polar angle and azimuth in degrees.
_BONDS = {
    "CFCl3": {
        "symbols": "CFCl3",
        "at": [(1.345, 0, 0), *((1.764, 108.4, f) for f in (0, 120, 240))],
    },
    "CH2Br2": {
        "symbols": "CBr2H2",
        "at": [(1.924, 56.6, 0), (1.924, 56.6, 180), (1.08, 124, 90), (1.08, 124, 270)],
    },
    "CH2ClCN": {
        "symbols": "CCNClH2",
        "at": [
            (1.458, 0, 0),
            (2.616, 0, 0),
            (1.781, 111.5, 0),
            (1.088, 110, 119),
            (1.088, 110, 241),
        ],
    },
    "HCONH2": {
        "symbols": "CNOHHH",
        "at": [
            (1.352, 0, 0),
            (1.219, 124.7, 0),
            (1.098, 112.7, 180),
            (2.03, 25.7, 0),
            (2.045, 25.1, 180),
        ],
    },
    "SF6": {
        "symbols": "SF6",
        "at": [(1.561, 0, 0), (1.561, 180, 0), *((1.561, 90, f) for f in (0, 90, 180, 270))],
    },
}


def _built(symbols, at):
    distance, polar, azimuth = (np.array([(0, 0, 0), *at]) * (1, np.pi / 180, np.pi / 180)).T
    directions = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    return Atoms(symbols, (distance * directions).T)
