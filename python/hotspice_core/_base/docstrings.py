"""Parameters that many functions share are described once, and `help()` shows them in each.

Keywords that a function only passes on are typed as `**keywords: Unpack[SomeTypedDict]`, which
editors read. `Shared` lists them in the signature and the docstring too.
"""

from __future__ import annotations

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

_F = TypeVar("_F", bound=Callable[..., Any])
_HEADING = re.compile(r"^(\w[\w ]*)\n-{4,}\n", re.MULTILINE)


class _Annotation(str):
    """Shows in a signature without quotation marks."""

    def __repr__(self) -> str:
        return str(self)


def _entries(section: str) -> dict[str, str]:
    """The entries of a numpydoc list of parameters, by each of their names."""
    return {
        name.strip(" *"): entry
        for entry in re.split(r"\n+(?=\S)", section.strip())
        if entry
        for name in entry.partition(" : ")[0].partition("\n")[0].split(",")
    }


def _default(entry: str) -> Any:
    """The literal that ends "name : type, default 1.0"; otherwise None."""
    stated = re.search(r", default (.+)", entry.partition("\n")[0])
    return ast.literal_eval(stated[1]) if stated else None


def _signature(function: Any, entries: Mapping[str, str]) -> inspect.Signature:
    def shown(annotation: Any) -> Any:
        text = getattr(annotation, "__forward_arg__", annotation)
        return _Annotation(text) if isinstance(text, str) else text

    def parameters() -> Iterator[inspect.Parameter]:
        for given in signature.parameters.values():
            if not (typed := re.fullmatch(r"Unpack\[(\w+)\]", str(given.annotation))):
                yield given.replace(annotation=shown(given.annotation))
                continue
            for name, kind in function.__globals__[typed[1]].__annotations__.items():
                default = _default(entries.get(name, ""))
                yield inspect.Parameter(
                    name, given.KEYWORD_ONLY, default=default, annotation=shown(kind)
                )

    signature = inspect.signature(function)
    return inspect.Signature(
        list(parameters()), return_annotation=shown(signature.return_annotation)
    )


class Shared:
    """A decorator that completes the docstring and the signature of a function or a class.

    A parameter that the docstring does not describe gets its entry from `parameters`, a numpydoc
    list. A line "{name}" is replaced by `passages[name]`. `base` supplies what these lack.
    Passed-on keywords go under "Other Parameters", unless the docstring lists them itself.
    """

    def __init__(
        self, parameters: str, passages: Mapping[str, str] | None = None, base: Shared | None = None
    ) -> None:
        self.entries: dict[str, str] = base.entries.copy() if base else {}
        self.entries |= _entries(textwrap.dedent(parameters))
        self.passages: dict[str, str] = base.passages.copy() if base else {}
        self.passages |= {k: textwrap.dedent(v).strip() for k, v in (passages or {}).items()}

    def __call__(self, target: _F) -> _F:
        function: Any = target.__init__ if isinstance(target, type) else target  # type: ignore[misc]
        text = re.sub(
            r"^( *)\{([\w ]+)\}$",
            lambda line: textwrap.indent(self.passages[line[2]], line[1]),
            inspect.cleandoc(target.__doc__ or ""),
            flags=re.MULTILINE,
        )
        summary, *parts = _HEADING.split(text)
        sections = dict(zip(parts[::2], parts[1::2], strict=True))
        own = _entries(sections.pop("Parameters", ""))
        own_others = _entries(sections.pop("Other Parameters", ""))
        entries = self.entries | own | own_others
        if not hasattr(function, "__signature__"):  # Subclasses share their base's `__init__`.
            function.__signature__ = _signature(function, entries)

        code, parameters = function.__code__, function.__signature__.parameters
        named = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        passed_on = {k for k, p in parameters.items() if p.kind is p.KEYWORD_ONLY} - {*named, *own}
        described: dict[str, dict[str, None]] = {"Parameters": {}, "Other Parameters": {}}
        for name in (*parameters, *own, *own_others):
            if name in entries:
                other = name in passed_on or name in own_others
                described["Other Parameters" if other else "Parameters"][entries[name]] = None
        first, others = ("\n".join(listed) for listed in described.values())
        results = {key: sections.pop(key, "") for key in ("Attributes", "Returns", "Yields")}
        sections = {"Parameters": first, **results, "Other Parameters": others, **sections}
        bodies = [f"{k}\n{'-' * len(k)}\n{body.strip()}" for k, body in sections.items() if body]
        target.__doc__ = "\n\n".join([summary.strip(), *bodies]) + "\n"
        return target
