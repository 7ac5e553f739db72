"""Quantities measured on a state or on a recorded series. See docs/measuring.md."""

from ._correlations import (
    autocorrelation,
    correlation_function,
    correlation_length,
    domain_labels,
    structure_factor,
)
from ._series import (
    Estimate,
    autocorrelation_time,
    binder_cumulant,
    coercive_field,
    heat_capacity,
    mean,
    susceptibility,
)
from ._vertices import Vertices, vertex_populations, vertices

__all__ = [
    "Estimate",
    "Vertices",
    "autocorrelation",
    "autocorrelation_time",
    "binder_cumulant",
    "coercive_field",
    "correlation_function",
    "correlation_length",
    "domain_labels",
    "heat_capacity",
    "mean",
    "structure_factor",
    "susceptibility",
    "vertex_populations",
    "vertices",
]
