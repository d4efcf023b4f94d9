"""What a user's program or script can rely on, as plain data. It runs on the release too."""

import dataclasses
import inspect

from typer.main import get_command

import routebound
from routebound.cli import app


def parameters(function):
    """Each as "name kind [= default]", in order."""
    found = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return [
        f"{each.name} {each.kind.name.lower()}" + ("" if each.default is each.empty else f" = {each.default!r}")
        for each in found
    ]


def members(kind):
    """A method has its parameters, and an attribute None."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    found = {name: getattr(kind, name, None) for name in sorted({*dir(kind), *fields}) if name[0] != "_"}
    return {name: parameters(each) if inspect.isfunction(each) else None for name, each in found.items()}


def of_name(name):
    value = getattr(routebound, name)
    if not inspect.isclass(value):
        return {"parameters": parameters(value)}
    bases = [base.__name__ for base in value.__mro__[1:-1] if base.__module__ == "builtins"]
    return {
        "parameters": [] if ValueError in value.__mro__ else parameters(value),
        "bases": bases,
        "members": members(value),
    }


def of_command(command):
    def traits(each):
        takes = "flag" if getattr(each, "is_flag", False) else "value"
        many = " many" if each.multiple or each.nargs == -1 else ""
        return f"{takes}{many} " + ("required" if each.required else f"= {each.default!r}")

    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    return {
        "arguments": [traits(each) for each in arguments],
        "flags": {flag: traits(each) for each in options for flag in (*each.opts, *each.secondary_opts)},
    }


def commands():
    group = get_command(app)
    return {name: of_command(command) for name, command in {"routebound": group, **group.commands}.items()}
