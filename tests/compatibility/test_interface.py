"""Every call and command line that was valid stays valid, and means the same."""

import pytest
from ase.calculators.calculator import get_calculator_class

import ase_mclf
from compatibility import interface
from compatibility.stored import record

NAMES, FLAGS = record("names.json"), record("flags.json")


def parsed(signature):
    parts = (entry.split(" ", 2) for entry in signature)
    return {name: (kind, default[0] if default else None) for name, kind, *default in parts}


def assert_accepts(new, old, where):
    new, old = parsed(new), parsed(old)
    before, now = (
        [name for name, (kind, _) in each.items() if kind.startswith("POSITIONAL")]
        for each in (old, new)
    )
    assert now[: len(before)] == before, where
    for name, (kind, default) in old.items():
        if kind.startswith("VAR"):
            assert kind in [kind for kind, _ in new.values()], (where, name)
        else:
            assert name in new, (where, name)
            assert new[name][0] in (kind, "POSITIONAL_OR_KEYWORD"), (where, name)
            assert default in (None, new[name][1]), (where, name)
    for name in new.keys() - old.keys():
        kind, default = new[name]
        assert default is not None or kind.startswith("VAR"), f"{where} now needs {name}"


@pytest.fixture(scope="module")
def names():
    return interface.public_names()


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_offers_what_it_did(names, name):
    assert name in names
    new, old = names[name], NAMES[name]
    # A constructor that takes private fields is not for users to call.
    if "signature" in old and not any(entry.startswith("_") for entry in old["signature"]):
        assert_accepts(new["signature"], old["signature"], name)
    for part in old.keys() - {"signature"}:
        assert set(old[part]) <= set(new[part]), part
    for method, signature in old.get("methods", {}).items():
        assert_accepts(new["methods"][method], signature, f"{name}.{method}")


@pytest.mark.parametrize("command", FLAGS, ids=lambda command: command or "ase-mclf")
def test_a_command_takes_what_it_did(command):
    new, old = interface.commands()[command], FLAGS[command]
    assert old.keys() <= new.keys()
    for flag, before in old.items():
        now = new[flag]
        assert (now["nargs"], now["default"]) == (before["nargs"], before["default"]), flag
        assert now["required"] <= before["required"], flag
        if now["choices"] is not None:
            assert before["choices"] is not None, flag
            assert set(before["choices"]) <= set(now["choices"]), flag
    assert not [flag for flag in new.keys() - old.keys() if new[flag]["required"]]


@pytest.mark.parametrize("name", ["MCLF", "PairwiseMCLF", "MBD", "TS"])
def test_ase_knows_the_calculators_by_name(name):
    assert get_calculator_class(name.lower()) is getattr(ase_mclf, name)
