"""Runs that end early, by Ctrl-C or by an error, and what becomes of their points."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from .._base.checks import warn

_T = TypeVar("_T")
_enclosed = ContextVar("enclosed", default=False)


@contextlib.contextmanager
def whole_results_only() -> Iterator[None]:
    """Within it, Ctrl-C ends a protocol by an exception, and not with partial results.

    It surrounds a user's code whose return value is stored, such as a point of a sweep.
    """
    token = _enclosed.set(True)
    try:
        yield
    finally:
        _enclosed.reset(token)


def explain(error: BaseException, note: str) -> None:
    """Adds to the message of an error, and keeps its type."""
    plain = type(error).__str__ is BaseException.__str__
    if plain and len(error.args) <= 1 and all(isinstance(text, str) for text in error.args):
        error.args = (f"{error} ({note})".strip(),)
    else:
        vars(error).setdefault("__notes__", []).append(note)


def concluded(build: Callable[[], _T], stop: BaseException | None, done: int, total: int) -> _T:
    """The results of a run, which `stop` may have ended after `done` of `total` points.

    Ctrl-C gives a warning and the results so far. An error is raised again, and carries them as its
    attribute `results`.
    """
    if stop is None:
        return build()
    if isinstance(stop, KeyboardInterrupt) and not _enclosed.get():
        warn(f"interrupted after {done} of {total} points; returning what was recorded")
        return build()
    with contextlib.suppress(Exception):  # A failure to build must not hide `stop`.
        vars(stop)["results"] = build()
        explain(stop, f"the {done} of {total} points that were done are in this error's .results")
    raise stop
