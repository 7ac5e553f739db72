"""The inside of a simulation: its C++ engine, tracked arrays, energy terms and runs."""

from .._base import core
from .model import Model, Simulation, model_of, state_of

__all__ = ["Model", "Simulation", "kB", "model_of", "state_of"]

kB: float = core.BOLTZMANN
"""The Boltzmann constant [J/K]."""
