"""Makes the table of the volumes that metal atoms have in their solids."""

from ase.build import bulk
from ase.collections import dcdft
from ase.data import chemical_symbols, reference_states
from ase.units import Bohr

from ase_mclf.data._tables import METAL_TABLE
from ase_mclf.fitting._files import write_table

# Sn, Bi and Po are left out: their solids are too open for a close-packed radius.
_SPANS = ((3, 4), (11, 13), (19, 31), (37, 49), (55, 82), (89, 90))


def make_metals() -> None:
    rows = []
    for number in (z for first, last in _SPANS for z in range(first, last + 1)):
        symbol, state = chemical_symbols[number], reference_states[number] or {}
        if dcdft.has(symbol):
            solid, source = dcdft[symbol], "dcdft"
        elif state.get("symmetry") in ("fcc", "bcc", "hcp"):
            solid, source = bulk(symbol), "ase"
        else:
            source = "previous"
        volume = float(solid.get_volume() / len(solid) / Bohr**3)
        rows.append({"number": number, "symbol": symbol, "volume": volume, "source": source})
    write_table(METAL_TABLE, ("number", "symbol", "volume", "source"), rows)
