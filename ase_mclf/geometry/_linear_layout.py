"""The layout of the linear-scaling solver, in which every list grows as the number of atoms."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ase_mclf.geometry._blocks import (
    LARGEST_BLOCK,
    SMALLEST_BLOCK,
    Links,
    compact_order,
    find_triangles,
    group_triangles,
    link_blocks,
)
from ase_mclf.geometry._lattice import home_cells
from ase_mclf.geometry._layout import Layout, Linear, Slack
from ase_mclf.geometry._neighbours import find_neighbours
from ase_mclf.geometry._padding import choose_capacities, pad_rows
from ase_mclf.geometry._structure import Structure

TILE_SIZE = 16
# From here on, so many of a tile's pairs count that tiles beat a list of pairs.
_LEAST_TILED_REACH = 20.0  # bohr


class LinearReach(NamedTuple):
    """For each active atom, its half of a pair's cutoff in bohr. None leaves the list out."""

    bonds: np.ndarray
    contact: np.ndarray
    near: np.ndarray | None = None
    damped: np.ndarray | None = None  # whole pair terms
    distant: np.ndarray | None = None  # their C6 tails
    coupled: np.ndarray | None = None  # the many-body energy
    iterations: int = 0  # of the many-body energy


def is_tiled(near: np.ndarray) -> bool:
    return bool(near.min() >= _LEAST_TILED_REACH)


def in_compact_order(structure: Structure) -> Structure:
    """With its active atoms in the order that ``build_linear_layout`` needs."""
    positions = structure.positions[structure.active]
    order = compact_order(positions - home_cells(positions, structure.lattice) @ structure.lattice)
    return replace(structure, order=structure.active[order])


def build_linear_layout(
    structure: Structure, reach: LinearReach, slack: Slack, previous: Layout | None = None
) -> Layout:
    """A layout with the array sizes of ``previous``, as long as the lists fit into them."""
    active, lattice = structure.active, structure.lattice
    home = home_cells(structure.positions[active], lattice)
    size = LARGEST_BLOCK * -(-len(active) // LARGEST_BLOCK)
    wrapped = structure.positions.copy()
    wrapped[active] -= home @ lattice
    halves = {name: values for name, values in reach._asdict().items() if np.ndim(values)}
    sizes = {"damped": LARGEST_BLOCK, "distant": LARGEST_BLOCK, "coupled": SMALLEST_BLOCK}
    if reach.near is not None and is_tiled(reach.near):
        sizes["near"] = TILE_SIZE
    longest = max(2 * values.max() for name, values in halves.items() if name not in sizes)
    neighbours = find_neighbours(replace(structure, positions=wrapped), slack.widen(longest))
    lists: dict[str, Any] = {"bonds": neighbours.select(halves.pop("bonds"), slack.widen)}
    for name, values in halves.items():
        if name in sizes:
            wider = slack.widen(2 * values) / 2
            pairs: Any = link_blocks(
                wrapped[active], lattice, wider, sizes[name], name == "coupled"
            )
        else:
            pairs = neighbours.select(values, slack.widen)
        lists[name] = Links.of(pairs, pad_rows(values, size, 1.0), sizes.get(name, 1))
    counts = {name: len(found.first) for name, found in lists.items()}
    triangles: Any = None
    if coupled := lists.get("coupled"):
        triangles = find_triangles(coupled.first, coupled.second, coupled.shifts)
        # Gaps are filled with the first padding link, whose tile is zero.
        triangles = group_triangles(triangles, empty := counts["coupled"])
        counts |= {"coupled": counts["coupled"] + 1, "triangles": len(triangles)}
    same_kind = previous and previous.linear and len(previous.numbers) == size
    capacities = choose_capacities(counts, None, _sizes(previous) if same_kind else {})
    lists = {name: found.padded(capacities[name]) for name, found in lists.items()}
    if triangles is not None:
        triangles = pad_rows(triangles, capacities["triangles"], empty)
    arrays: tuple[Any, ...] = (
        pad_rows(structure.numbers[active].astype(np.int32), size, 1),
        np.arange(size) < len(active),
        np.asarray(float(structure.charge)),
        structure.basis,
        lists["bonds"],
    )
    others: list[Any] = [lists.get(name) for name in LinearReach._fields[1:-1]]
    linear = Linear(pad_rows(home, size), *others, triangles, iterations=reach.iterations)  # type: ignore
    return Layout(*arrays[:5], near=None, ewald=None, kpoints=None, linear=linear)  # type: ignore[misc]


def _sizes(layout: Any) -> dict[str, int]:
    lists = vars(layout.linear) | {"bonds": layout.contact}
    sizes = {name: len(found.first) for name, found in lists.items() if hasattr(found, "first")}
    return sizes | ({"triangles": len(lists["triangles"])} if "coupled" in sizes else {})
