"""Input and output for reservoir computing: streams of values, inputters and readers.

A datastream supplies values, an inputter applies each one as a field, and a reader turns the state
into a vector. Start with `RandomBinaryDatastream`, `FieldInputter` or `PulseTrainInputter`, and
`RegionalOutputReader`. An experiment, such as `experiments.TaskAgnosticExperiment`, joins the three
and scores the result.

For your own, subclass `BinaryDatastream`, `ScalarDatastream`, `IntegerDatastream`, `Inputter` or
`OutputReader`. Simulations are saved elsewhere: see `Magnets.save`.
"""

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
