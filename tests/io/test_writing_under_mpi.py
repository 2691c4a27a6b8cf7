"""Ranks take turns, on a stand-in for ASE's world."""

import ase.io
import ase.parallel
import numpy as np
import pytest
from ase.build import molecule

from ase_mclf import Moments, write_moments
from ase_mclf.io._writing import write_whole
from ase_mclf.io.structures._writing import in_format_of


class World:
    size, rank = 3, 0

    def __init__(self):
        self.sent = []

    def broadcast(self, array, root):
        if self.rank == root:
            self.sent.append(array.copy())
        else:
            array[:] = self.sent.pop(0)


@pytest.fixture
def world(monkeypatch):
    monkeypatch.setattr(ase.parallel.world, "comm", World())
    return ase.parallel.world.comm


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("ranks", [(0, 1, 2), (2, 1, 0), (0,), (1,)])
def test_moments_are_whole_whichever_ranks_write(world, tmp_path, ranks, overwrite):
    path, moments = tmp_path / "moments.extxyz", Moments([8, 1, 1], *np.full((4, 3), 5.0))
    for world.rank in ranks:
        write_moments(path, moments, molecule("H2O"), overwrite=overwrite)
        assert ase.io.read(path, parallel=False).arrays["r3"] == pytest.approx(5)
    assert (list(tmp_path.iterdir()), world.sent) == ([path], [])


def test_another_file_is_still_kept(world, tmp_path):
    (tmp_path / "old").write_bytes(b"old")
    with pytest.raises(FileExistsError):
        write_whole(tmp_path / "old", b"new", overwrite=False)


@pytest.mark.parametrize("name", ["out.traj", "out.xyz"])
def test_a_structure_is_the_same_on_all_ranks(world, tmp_path, name):
    first = in_format_of(tmp_path / name, molecule("H2O"))
    world.rank = 1
    assert in_format_of(tmp_path / name, molecule("H2O")) == first != b""
