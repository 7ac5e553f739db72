"""The public functions, classes and members, by their dotted names."""

import enum
import functools
import importlib
import inspect

MODULES = [
    *("", "ASI", "protocols", "observables", "plottools", "gui", "sweeps", "io", "experiments"),
    *("utils", "compat", "compat.ASI", "compat.energies", "compat.io", "compat.experiments"),
    *("compat.plottools", "compat.utils", "compat.gui"),
]


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("hotspice_core")


def members_of(kind):
    """Those that this package defines, each under the class that holds it."""
    for base in filter(is_ours, kind.__mro__):
        for name, member in vars(base).items():
            if name[0] != "_" and member is inspect.getattr_static(kind, name):
                if isinstance(member, property | functools.cached_property):
                    yield name, member
                elif isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
                    yield name, getattr(kind, name)


def public():
    """Each object once, under the first name that it has."""
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"hotspice_core.{suffix}".rstrip("."))
        for name in module.__all__:
            value, path = getattr(module, name), f"{suffix}.{name}".lstrip(".")
            if not is_ours(value) or not callable(value):
                continue
            found.setdefault(value, path)
            if inspect.isclass(value) and not issubclass(value, enum.Enum):
                for member_name, member in members_of(value):
                    found.setdefault(getattr(member, "__func__", member), f"{path}.{member_name}")
    return {path: value for value, path in found.items()}
