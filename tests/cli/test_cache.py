import json
import subprocess
import sys

import pytest
from support.compilations import count_compilations

from ase_mclf.cli import main

EXAMPLE = ["energy", "--example", "--json"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ASE_MCLF_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def run(capsys):
    def run(*options):
        assert main([*EXAMPLE, *options]) == 0
        output, errors = capsys.readouterr()
        return json.loads(output)["energy"], errors

    return run


def test_a_new_process_uses_the_cache(folder, run):
    options = ["--xc=pbe", "--method=mbd"]
    energy, _ = run(*options)
    (entry,) = folder.iterdir()
    written = entry.stat().st_mtime_ns
    command = [sys.executable, "-m", "ase_mclf", *EXAMPLE, *options]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (json.loads(done.stdout)["energy"], done.stderr) == (energy, "")
    assert [path.stat().st_mtime_ns for path in folder.iterdir()] == [written]


def test_functionals_share_an_entry_and_methods_do_not(folder, run):
    run("--xc=pbe", "--method=ts")
    with count_compilations() as compilations:
        cached = run("--xc=pbe0", "--method=ts")
    assert compilations == []
    assert cached == run("--xc=pbe0", "--method=ts", "--no-cache")
    assert run("--xc=pbe0", "--method=ts-scs") != cached
    assert len(list(folder.iterdir())) == 2


def test_a_damaged_entry_is_made_again(folder, run):
    expected = run("--xc=pbe", "--method=ts")
    (entry,) = folder.iterdir()
    damaged = entry.read_bytes()[:-100]
    entry.write_bytes(damaged)
    assert run("--xc=pbe", "--method=ts") == expected
    assert entry.read_bytes() != damaged


def test_a_folder_that_cannot_be_written_is_only_a_warning(folder, run):
    folder.write_text("not a folder")
    energy, errors = run("--xc=pbe", "--method=ts")
    assert energy == run("--xc=pbe", "--method=ts", "--no-cache")[0]
    assert "not cached" in errors
    assert folder.read_text() == "not a folder"


def test_pruning_removes_old_entries_and_nothing_else(folder, run, monkeypatch):
    folder.mkdir()
    old, other = folder / f"{'0' * 64}.executable", folder / "notes.executable"
    for path in (old, other):
        path.write_bytes(bytes(5_000_000))
    monkeypatch.setattr("ase_mclf.cli._cache._MOST_BYTES", 5_000_000)
    run("--xc=pbe", "--method=ts")
    assert (old.exists(), other.exists(), len(list(folder.iterdir()))) == (False, True, 2)
