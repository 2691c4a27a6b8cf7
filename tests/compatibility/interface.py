"""The public names, signatures and command-line flags of the package, as JSON values."""

import argparse
import dataclasses
import inspect
from contextlib import suppress
from unittest import mock

import ase_mclf
from ase_mclf.cli import main


def signature(function):
    """For each parameter, its name, its kind and any default, with spaces between."""
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def public_names():
    return {name: _describe(getattr(ase_mclf, name)) for name in ase_mclf.__all__}


def _describe(value):
    if not isinstance(value, type):
        return {"signature": signature(value)} if callable(value) else {}
    own = [base for base in value.__mro__ if base.__module__.startswith("ase_mclf")]
    names = {name for base in own for name in vars(base)}
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    members = {name: getattr(value, name, None) for name in sorted(names) if name[0] != "_"}
    found = {
        "bases": [
            base.__name__
            for base in value.__mro__[1:]
            if base not in own or base.__name__ in ase_mclf.__all__
        ],
        "attributes": [name for name, item in members.items() if not callable(item)],
        "methods": {name: signature(item) for name, item in members.items() if callable(item)},
        "properties": list(getattr(value, "implemented_properties", [])),
    }
    if not issubclass(value, BaseException):
        found["signature"] = signature(value)
    return found


def commands():
    """The flags of each command, and under "" those of the program itself."""
    parser = _parser()
    (choice,) = (action for action in parser._actions if action.nargs == argparse.PARSER)
    return {name: _flags(own) for name, own in {"": parser, **choice.choices}.items()}


def _parser():
    stop = {"autospec": True, "side_effect": SystemExit}
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", **stop) as parse,
        suppress(SystemExit),
    ):
        main(["--version"])
    return parse.call_args.args[0]


def _flags(parser):
    """Positional arguments go by their place."""
    flags, places = {}, iter(range(len(parser._actions)))
    for action in parser._actions:
        for name in action.option_strings or [f"positional {next(places)}"]:
            flags[name] = {
                "nargs": action.nargs,
                "choices": None if action.choices is None else list(action.choices),
                "default": action.default,
                "required": action.required,
            }
    return flags
