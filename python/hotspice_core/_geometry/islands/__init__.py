"""The sizes and outlines of the magnets, and what follows from them."""

from .properties import Islands

__all__ = ["Islands"]  # Released pickles look for the class here.
