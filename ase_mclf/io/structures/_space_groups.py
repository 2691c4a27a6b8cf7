"""The symmetry operations of a CIF block, in any setting that gemmi knows."""

import re
import warnings
from typing import Any

import gemmi
import numpy as np
from ase.spacegroup import Spacegroup

_OPERATIONS = (
    "_space_group_symop_operation_xyz",
    "_symmetry_equiv_pos_as_xyz",
)
_HALL = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
_NAME = (
    "_space_group_name_h-m_alt",
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_full",
    "_space_group_name_h-m",
)
_NUMBER = ("_space_group_it_number", "_symmetry_int_tables_number")
_ORIGIN = ("_space_group_it_coordinate_system_code", "_symmetry_space_group_setting")


def operations_of(tags: dict[str, Any]) -> list[str]:
    """A list in the file wins over a Hall symbol, that over a name, and that over a number."""
    if listed := next((tags[name] for name in _OPERATIONS if name in tags), None):
        return _completed([listed] if isinstance(listed, str) else listed, tags)
    if hall := _value(tags, _HALL):
        return _in_order_of_ase(gemmi.symops_from_hall(hall))
    name, number = _value(tags, _NAME), _value(tags, _NUMBER)
    group = _by_name(name, tags) if name else None
    if group is None and number:
        if name:
            warnings.warn(
                f"The space group {name!r} is unknown, so number {number} is taken in its "
                "standard setting.",
                stacklevel=1,
            )
        if 1 <= int(number) <= 230:
            group = _by_name(gemmi.find_spacegroup_by_number(int(number)).hm, tags)
    if group is None:
        if name or number:
            raise ValueError(f"its space group {name or number!r} is unknown; list its operations")
        return ["x,y,z"]
    if number and int(number) != group.number:
        raise ValueError(f"its space group {name!r} is number {group.number}, not {number}")
    if group.ext == "1" and not (_value(tags, _ORIGIN) or re.search(r":| S$", name)):
        warnings.warn(
            f"The space group {group.hm} has two origins and the file names neither. The first is "
            f"taken; '{group.hm}:2' names the second.",
            stacklevel=1,
        )
    return _in_order_of_ase(group.operations())


def _value(tags: dict[str, Any], names: tuple[str, ...]) -> str:
    values = (str(tags.get(name, "")).strip() for name in names)
    return next((value for value in values if value not in ("", "?", ".")), "")


def _by_name(name: str, tags: dict[str, Any]) -> gemmi.SpaceGroup | None:
    name = re.sub(r" Z$", ":2", re.sub(r" S$", ":1", re.sub(r"[_()]", "", name)))
    # Full symbols name the axes that the mirror planes imply, as P 21/n 21/m 21/a does.
    short = re.sub(r"\b21?/", "", name)
    cubic = re.sub(r"\b4\d?/(?=\w -?3)", "", short)
    prefer = "2" if _value(tags, _ORIGIN).startswith("2") else "1"
    alpha, gamma = (float(tags[f"_cell_angle_{angle}"]) for angle in ("alpha", "gamma"))
    for spelling in (name, short, cubic):
        if group := gemmi.find_spacegroup_by_name(spelling, alpha, gamma, prefer):
            return group
    return None


def _completed(listed: list[str], tags: dict[str, Any]) -> list[str]:
    """Some programs leave out what the centring or the inversion of the named group implies."""
    name = _value(tags, _NAME)
    group = _by_name(name, tags) if name else None
    if group is None or len(listed) >= len(group.operations()):
        return listed
    given = {gemmi.Op(text).wrap().triplet() for text in listed}
    whole = [operation.wrap().triplet() for operation in group.operations()]
    if len(given) > 1 and given < set(whole):
        return [*listed, *(text for text in whole if text not in given)]
    return listed


def _in_order_of_ase(operations: gemmi.GroupOps) -> list[str]:
    """So that the atoms are in the order of ``ase.io.read``, as saved moments expect."""
    triplets = [operation.wrap().triplet() for operation in operations]
    group = gemmi.find_spacegroup_by_ops(operations)
    if group is None:
        return triplets
    ordered = []
    for rotation, shift in Spacegroup(
        group.number, 2 if group.ext in ("2", "R") else 1
    ).get_symop():
        operation = gemmi.Op()
        operation.rot = (rotation * gemmi.Op.DEN).astype(int).tolist()
        operation.tran = np.rint(shift * gemmi.Op.DEN).astype(int).tolist()
        ordered.append(operation.wrap().triplet())
    return ordered if set(ordered) == set(triplets) else triplets
