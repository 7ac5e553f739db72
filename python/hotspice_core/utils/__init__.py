"""Energy units, small helpers, and files of results.

`eV_to_J` and `E_B_ellipsoid` give an `E_B` for a lattice. `save_results` keeps a script's
parameters, data and figures in one folder, and `Data` keeps a table as JSON. A Dataset from a
protocol or a sweep is best saved with its own `to_netcdf`, and a simulation with `Magnets.save`.
"""

from .._base.plain import full_obj_name
from ._data import Data
from ._helpers import as_2D_array, asnumpy, log, timestamp
from ._physics import E_B_ellipsoid, J_to_eV, eV_to_J
from ._results import load_results, save_results

__all__ = [
    "Data",
    "E_B_ellipsoid",
    "J_to_eV",
    "as_2D_array",
    "asnumpy",
    "eV_to_J",
    "full_obj_name",
    "load_results",
    "log",
    "save_results",
    "timestamp",
]
