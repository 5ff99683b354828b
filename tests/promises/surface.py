"""The public surface, as one line for each fact that a user's program may rest on.

Run as a script, it adds today's new facts to api.txt. It never takes one away.
"""

import dataclasses
import dis
import inspect
import sys
from importlib import import_module
from pathlib import Path

import fetools
import htk_io
from fetools.cli import COMMANDS, SUBCOMMANDS, module_of
from fetools.cli.common.command import Command
from fetools.cli.hcopy.arguments import USAGE
from fetools.frontends.htk import HtkSettings
from fetools.frontends.htk.noise_removal import NoiseSettings
from fetools.frontends.htk.normalisation import NormalisationSettings
from fetools.frontends.htk.own_kinds import setting_names
from fetools.frontends.htk.settings import LPC_KINDS, MEL_KINDS
from fetools.options import choices, describe_default, flag, value_type
from fetools.pipelines.hcopy.configuration import FileSettings
from fetools.registry import TARGET_KINDS

SNAPSHOT = Path(__file__).with_name("api.txt")
PROTOCOL_METHODS = ("__call__", "__len__", "__getitem__", "__iter__", "__contains__")


def surface():
    return {*_commands(), *_hcopy(), *_package(fetools), *_package(htk_io)}


def promised():
    return set(SNAPSHOT.read_text().splitlines())


def broken(promises, facts):
    """The promises that do not hold. A range may widen, and a required argument become optional."""
    limits = dict(fact.rsplit(" ", 1) for fact in facts if " goes " in fact)
    required = dict(fact.split(" requires", 1) for fact in facts if " requires" in fact)

    def holds(promise):
        subject, _, value = promise.rpartition(" ")
        if subject in limits:
            sign = 1 if subject.endswith("up to") else -1
            return sign * float(limits[subject]) >= sign * float(value)
        call, _, names = promise.partition(" requires")
        return call in required and set(required[call].split()) <= set(names.split())

    return sorted(promise for promise in promises - facts if not holds(promise))


def _commands():
    for name in COMMANDS + SUBCOMMANDS:
        yield f"{name} is a command"
        command = import_module(module_of(name)).run
        if isinstance(command, Command):
            kinds = ("word" if kind is str else "words" for kind in command.arguments.values())
            yield f"{name} takes {' '.join(kinds)}"
            for option, declared in command.options.items():
                yield from _option(f"{name} {flag(option)}", declared)


def _option(subject, declared):
    kind = value_type(declared)
    # A recipe that is added later is a new fact, and changes no old one.
    usual, *by_recipe = describe_default(declared).split("; ")
    if declared.default is None and by_recipe and by_recipe[0].startswith("paper"):
        usual += f"; {by_recipe.pop(0)}"
    yield f"{subject} is {kind.__name__}, default '{usual}'"
    yield from (f"{subject} under {default}" for default in by_recipe)
    yield from (f"{subject} accepts {choice}" for choice in choices(declared))
    if kind in (int, float):
        low, high = declared.metadata["range"]
        yield f"{subject} goes down to {low:g}"
        yield f"{subject} goes up to {high:g}"


def _hcopy():
    yield from (f"hcopy {line.split()[0]}" for line in USAGE.splitlines() if line.startswith(" -"))
    for group in (HtkSettings, FileSettings, NormalisationSettings, NoiseSettings):
        for setting in dataclasses.fields(group):
            yield f"hcopy {setting.name.upper()}, default {setting.default!r}"
    yield from (f"hcopy TARGETKIND {kind}" for kind in MEL_KINDS + LPC_KINDS)
    for name in TARGET_KINDS.values():
        yield from (f"hcopy TARGETKIND {name.upper()} takes {each}" for each in setting_names(name))


def _package(package):
    for name in package.__all__:
        subject, value = f"{package.__name__}.{name}", getattr(package, name)
        yield f"{subject} exists"
        if inspect.isfunction(value):
            yield from _signature(subject, value)
        elif inspect.isclass(value) and _is_ours(value):
            yield from _class(subject, value)


def _class(subject, cls):
    if issubclass(cls, BaseException):
        yield from (f"{subject} is a {base.__name__}" for base in cls.__mro__[1:-1])
    elif not getattr(cls, "_is_protocol", False):
        yield from _signature(subject, cls)
    if issubclass(cls, tuple):
        yield f"{subject} unpacks to {' '.join(cls._fields)}"
    for name in _attributes(cls):
        yield f"{subject}.{name} exists"
        member = inspect.getattr_static(cls, name, None)
        if isinstance(member, classmethod | staticmethod):
            yield from _signature(f"{subject}.{name}", getattr(cls, name))
        elif inspect.isfunction(member):
            yield from _signature(f"{subject}.{name}", member, skip=1)


def _attributes(cls):
    """Methods, properties, fields, and what is set on an instance as it is made."""
    names = set()
    for base in filter(_is_ours, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for setter in filter(inspect.isfunction, map(vars(base).get, ["__init__", "_prepare"])):
            names |= {op.argval for op in dis.get_instructions(setter) if op.opname == "STORE_ATTR"}
    return {name for name in names if name[0] != "_" or name in PROTOCOL_METHODS}


def _signature(subject, function, skip=0):
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    required = []
    for place, parameter in enumerate(parameters):
        name = parameter.name
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{subject}() takes any {parameter.kind.description} arguments"
            continue
        yield f"{subject}() takes {name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{subject}() takes {name} at {place}"
        if parameter.default is parameter.empty:
            required.append(name)
        elif isinstance(parameter.default, int | float | str | tuple | None):
            yield f"{subject}() takes {name}, default {parameter.default!r}"
    yield " ".join([f"{subject}() requires", *required])


def _is_ours(cls):
    return cls.__module__.partition(".")[0] in ("fetools", "htk_io")


if __name__ == "__main__":
    old = promised() if SNAPSHOT.exists() else set()
    if lost := broken(old, surface()):
        sys.exit("\n".join(["These no longer hold:", *lost]))
    SNAPSHOT.write_text("".join(line + "\n" for line in sorted(old | surface())))
