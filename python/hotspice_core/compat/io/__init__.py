"""Hotspice's datastreams, inputters and readers, for reservoir computing.

Each is its namesake in `hotspice_core.io` with the differences that its docstring gives. Names that
Hotspice lacks, such as `PulseTrainInputter`, come from there unchanged.
"""

import numpy as xp

from .._forwarding import forwarding
from ._datastreams import (
    BinaryDatastream,
    ConstantDatastream,
    Datastream,
    IntegerDatastream,
    RandomBinaryDatastream,
    RandomIntegerDatastream,
    RandomScalarDatastream,
    ScalarDatastream,
)
from ._inputters import (
    FieldInputter,
    FieldInputterBinary,
    Inputter,
    OOPSquareChessFieldInputter,
    OOPSquareChessStepsInputter,
    PerpFieldInputter,
)
from ._readers import (
    FullOutputReader,
    OOPSquareChessOutputReader,
    OutputReader,
    RegionalOutputReader,
)

__all__ = [
    "BinaryDatastream",
    "ConstantDatastream",
    "Datastream",
    "FieldInputter",
    "FieldInputterBinary",
    "FullOutputReader",
    "Inputter",
    "IntegerDatastream",
    "OOPSquareChessFieldInputter",
    "OOPSquareChessOutputReader",
    "OOPSquareChessStepsInputter",
    "OutputReader",
    "PerpFieldInputter",
    "RandomBinaryDatastream",
    "RandomIntegerDatastream",
    "RandomScalarDatastream",
    "RegionalOutputReader",
    "ScalarDatastream",
    "xp",
]
__getattr__ = forwarding(__name__)
