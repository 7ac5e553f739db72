"""Quantities measured on a state or on a recorded series. See docs/measuring.md.

Wherever a function takes a state `m`, that may also be a stack of the shape (..., ny, nx). The
result then has the same leading axes. An `Ensemble` in place of `mm` stands for its states. If
`m` is a Dataset with snapshots, the arrays that come back are labelled with their times and fields.
"""

from ._correlations import (
    autocorrelation,
    correlation_function,
    correlation_length,
    correlation_NN,
)
from ._domains import domain_labels
from ._entropy import entropy
from ._kinetics import flip_rates, overlap, persistence_times
from ._loops import coercive_field
from ._members import ensemble_mean
from ._order import charge_order, staggered_order
from ._scattering import reciprocal_grid, structure_factor
from ._series import (
    Estimate,
    autocorrelation_time,
    binder_cumulant,
    heat_capacity,
    mean,
    susceptibility,
)
from ._thermal import effective_temperature
from ._vertices import Monopoles, Vertices, monopoles, vertex_magnets, vertex_populations, vertices

__all__ = [
    "Estimate",
    "Monopoles",
    "Vertices",
    "autocorrelation",
    "autocorrelation_time",
    "binder_cumulant",
    "charge_order",
    "coercive_field",
    "correlation_NN",
    "correlation_function",
    "correlation_length",
    "domain_labels",
    "effective_temperature",
    "ensemble_mean",
    "entropy",
    "flip_rates",
    "heat_capacity",
    "mean",
    "monopoles",
    "overlap",
    "persistence_times",
    "reciprocal_grid",
    "staggered_order",
    "structure_factor",
    "susceptibility",
    "vertex_magnets",
    "vertex_populations",
    "vertices",
]
