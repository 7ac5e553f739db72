"""Hotspice's datastreams, inputters and readers."""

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
