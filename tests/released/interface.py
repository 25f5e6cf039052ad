"""What programs can rely on, read from the code: names, arguments, attributes, flags and pages."""

import dataclasses
import inspect
from pathlib import Path

from typer.main import get_command

import emsplan
from emsplan.cli import app


def interface():
    """One line for each thing, so that a release's list can be a subset of a later one's."""
    lines = []
    for name in emsplan.__all__:
        lines += _described(name, getattr(emsplan, name))
    group = get_command(app)
    for name, command in {"": group, **group.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        lines += [f"emsplan {name} argument {at + 1}" for at in range(len(arguments))]
        options = [each for each in command.params if each not in arguments]
        lines += [
            f"emsplan {name} {o}" for each in options for o in each.opts + each.secondary_opts
        ]
    root = Path(emsplan.__file__).parents[1]
    lines += [f"page /{page.stem}" for page in (root / "pages").glob("*.py")]
    return {" ".join(line.split()) for line in lines}


def _described(name, thing):
    yield name
    if inspect.isclass(thing):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-1])
        if issubclass(thing, Exception):
            return
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (f"{name}.{field.name}" for field in fields if field.name[0] != "_")
        for member in (each for each in vars(thing) if each[0] != "_"):
            yield from _described(f"{name}.{member}", getattr(thing, member))
    if callable(thing):
        for at, each in enumerate(inspect.signature(thing).parameters.values()):
            place = "" if each.kind == each.KEYWORD_ONLY else f" at {at}"
            default = "" if each.default is each.empty else " optional"
            yield f"{name}({each.name}){place}{default}"
