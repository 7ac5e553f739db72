"""Input and output of a reservoir: streams of values, ways to apply them, and readouts."""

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
from ._inputter import Inputter
from ._inputters import (
    FieldInputter,
    FieldInputterBinary,
    OOPSquareChessFieldInputter,
    OOPSquareChessStepsInputter,
    PerpFieldInputter,
    PinwheelClockingInputter,
)
from ._pulses import PulseTrainInputter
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
    "PinwheelClockingInputter",
    "PulseTrainInputter",
    "RandomBinaryDatastream",
    "RandomIntegerDatastream",
    "RandomScalarDatastream",
    "RegionalOutputReader",
    "ScalarDatastream",
]
