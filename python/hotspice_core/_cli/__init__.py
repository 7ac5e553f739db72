"""The `hotspice-core` command."""

from __future__ import annotations

import argparse
import builtins
import os
import sys
from collections.abc import Sequence
from importlib.machinery import SourceFileLoader
from types import ModuleType

from .._base import core, machine
from .._base.version import __version__
from ..compat import install


def _info() -> None:
    obstacle = core.cuda_obstacle()
    print(f"hotspice-core {__version__}")
    print(f"instruction set: {core.instruction_set()} (of {', '.join(core.instruction_sets())})")
    print(f"threads: {machine.default_threads()}")
    print(f"CUDA: {f'unavailable, since {obstacle}' if obstacle else 'available'}")


def _run(script: str, arguments: Sequence[str]) -> None:
    """Runs a script as `python script` would. runpy would leave `__file__` relative."""
    path = os.path.abspath(script)
    sys.argv = [script, *arguments]
    sys.path[: 0 if getattr(sys.flags, "safe_path", False) else 1] = [
        os.path.dirname(os.path.realpath(path))
    ]
    install()
    module = ModuleType("__main__")
    loader = SourceFileLoader("__main__", path)
    vars(module).update(__file__=path, __loader__=loader, __cached__=None, __builtins__=builtins)
    sys.modules["__main__"] = module
    exec(compile(loader.get_data(path), path, "exec", dont_inherit=True), vars(module))


def _demo(output: str) -> None:
    if not os.path.isdir(os.path.dirname(output) or "."):
        raise ValueError(f"there is no folder {os.path.dirname(output)} to write to")
    import matplotlib

    matplotlib.use("agg")
    from .demo import run

    run(output)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="hotspice-core", description="Simulates artificial spin ice."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("info", help="show the version, instruction set, threads and CUDA status")
    demo = commands.add_parser("demo", help="draw the paper's pinwheel hysteresis loop")
    demo.add_argument(
        "output", nargs="?", default="pinwheel.png", help="the picture to write (%(default)s)"
    )
    run = commands.add_parser("run", help="run a script that says `import hotspice`")
    run.add_argument("script")
    run.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to the script")

    given = list(sys.argv[1:] if arguments is None else arguments)
    options = parser.parse_args(given)
    if options.command == "run":
        if not os.path.isfile(options.script):
            parser.error(f"there is no script {options.script}")
        # argparse would drop a "--" that belongs to the script.
        _run(options.script, given[given.index(options.script, 1) + 1 :])
        return
    try:
        _info() if options.command == "info" else _demo(options.output)
    except (ImportError, OSError, TypeError, ValueError) as error:
        sys.exit(f"hotspice-core: {error}")
