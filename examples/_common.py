"""The command line of every example: `--small` for a quick run, and `--out` for the picture's
folder.
"""

import argparse
import sys
from pathlib import Path
from typing import TypeVar

from matplotlib.figure import Figure

_T = TypeVar("_T")

_parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
_parser.add_argument("--small", action="store_true", help="a quick run, far below the paper's size")
_parser.add_argument("--out", type=Path, default=Path(), help="the folder for the picture")
_options = _parser.parse_args()


def size(full: _T, small: _T) -> _T:
    return small if _options.small else full


def save(figure: Figure) -> None:
    _options.out.mkdir(parents=True, exist_ok=True)
    path = _options.out / f"{Path(sys.argv[0]).stem}.png"
    figure.savefig(path, dpi=80)
    print(f"wrote {path}")
