"""Progress bars that appear only on long runs, and only where someone is watching."""

from __future__ import annotations

import contextlib
import sys
import warnings
from typing import Any

_DELAY = 1.0  # s


class _Silent(contextlib.AbstractContextManager["_Silent"]):
    """Stands in for a bar that nobody would see; tqdm is slower to set up than a short run."""

    n = 0

    def update(self, steps: float = 1) -> None:
        pass

    def __exit__(self, *exception: object) -> None:
        pass


def progress_bar(
    total: int | None, unit: str, wanted: bool = True, initial: int = 0, everywhere: bool = False
) -> Any:
    """A tqdm bar for a terminal or a notebook; silent in a log file, unless `everywhere`."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (wanted and (watched or everywhere)):
        return _Silent()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # tqdm falls back to text if a notebook lacks widgets.
        from tqdm.auto import tqdm

    return tqdm(total=total, initial=initial, unit=unit, delay=_DELAY, miniters=0, leave=False)
