"""Elements from the names that files give to atoms."""

import re

from ase.data import atomic_numbers, chemical_symbols


def symbol_of(text: str) -> str:
    """An element in any case or as its number. Anything else is left as it is."""
    if text.isdigit():
        return chemical_symbols[int(text)] if int(text) < len(chemical_symbols) else text
    return text.capitalize() if text.capitalize() in atomic_numbers else text


def element_of(text: str) -> str:
    """As ``symbol_of``, with the isotopes of hydrogen. Anything else is refused."""
    symbol = "H" if text.upper() in ("D", "T") else symbol_of(text)
    if symbol not in atomic_numbers:
        raise ValueError(f"{text!r} is no element")
    return symbol


def element_of_label(label: str) -> str:
    """The element with which a label such as C12 or Fe_up starts."""
    start = re.match(r"\d+|[A-Za-z]+", label)
    return element_of(start[0] if start else label)
