"""Quantities measured on a state, on a series of states, or on the result of a protocol.

- Vertices: `vertex_populations`, `vertices`, `monopoles` and `vertex_magnets`.
- Order: `staggered_order`, `charge_order`, `domain_labels` and `effective_temperature`.
- Correlations: `correlation_NN`, `correlation_function`, `correlation_length`, `autocorrelation`,
  and `structure_factor` with its `reciprocal_grid`.
- Kinetics, from a series of images or snapshots: `flip_rates`, `persistence_times` and `overlap`.
- Averages with error bars, from a series of numbers: `mean`, `heat_capacity`, `susceptibility`,
  `binder_cumulant` and `autocorrelation_time`.
- From the Dataset of a protocol: `coercive_field`, `entropy` and `ensemble_mean`.

Those that measure a state take the simulation `mm`, and use its present state unless you give
another as `m`: a snapshot, or a measured image in which 0 or NaN marks an unreadable island. `m`
may also be a stack of the shape (..., ny, nx), and the result then has the same leading axes. If
`m` is a Dataset with snapshots, the result is labelled with their times and conditions. An
`Ensemble` in place of `mm` stands for the states of its members.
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
