"""Checks, seeds, files and progress bars. Nothing here knows any physics."""

from .. import _core as core

__all__ = ["core"]
