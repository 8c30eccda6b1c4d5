"""What a release offers keeps working. Add to public_names.txt as the surface grows; never take a line out."""

import inspect
from importlib import import_module
from pathlib import Path

import click

from command_tree import commands

MODULES = (
    *("el_gamma", "el_gamma.transport", "el_gamma.thermal", "el_gamma.host", "el_gamma.design", "el_gamma.usb"),
    *("el_gamma.chips", *(f"el_gamma.chips.{part}" for part in ("el5625", "el5325a", "ad8385", "el4543"))),
    *(f"el_gamma.chips.{family}" for family in ("max96xx", "buf", "tps6518x")),
    *("el_gamma.design.vcom", "el_gamma.instruments", "el_gamma.driver", "el_gamma_backends.testing"),
)


def arguments(function):
    names = inspect.signature(function).parameters if inspect.isfunction(function) else ()
    return [name for name in names if name != "self" and not name.startswith("_")]


def members_of(kind):
    """Its own members, and those of its private bases. A public base has a line of its own."""
    members = dict(getattr(kind, "__dataclass_fields__", {}))
    for base in kind.__mro__:
        if base is kind or base.__name__.startswith("_"):
            members = {**vars(base), **members}
    return members


def is_documented(kind, member):
    """A driver has members for the built-in parts alone, which other packages are not promised."""
    value = vars(kind).get(member)
    is_code = inspect.isroutine(value) or isinstance(value, property)
    return f"{member}:" in (kind.__doc__ or "") or (is_code and bool(getattr(kind, member).__doc__))


def surface():
    """Each public thing, with its arguments, members or flags."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(thing)
            if inspect.isclass(thing):
                members = members_of(thing)
                found[path] = [member for member in members if not member.startswith("_")]
                if module.__name__ == "el_gamma.driver":
                    found[path] = [member for member in found[path] if is_documented(thing, member)]
                found |= {f"{path}.{m}": arguments(members[m]) for m in found[path] if arguments(members[m])}
    for path, command in commands():
        flags = [flag for option in command.params if isinstance(option, click.Option) for flag in option.opts]
        found[" ".join(("gammactl", *path))] = flags
    return found


def pinned():
    lines = Path(__file__).with_name("public_names.txt").read_text().splitlines()
    return {thing: parts.split() for thing, _, parts in (line.partition(":") for line in lines)}


def missing(wanted, found):
    names = [thing for thing in wanted if thing not in found]
    return names + [
        f"{thing}: {part}" for thing in wanted for part in wanted[thing] if part not in found.get(thing, ())
    ]


def test_every_released_name_is_still_there():
    assert missing(pinned(), surface()) == []


def test_nothing_is_public_by_accident():
    assert missing(surface(), pinned()) == []
