"""Built-in inputters and readers run in the core; a subclass of each is their twin in Python."""

import functools
import signal
import threading

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import _core, compat, experiments, io

MOMENT = bf.moment_for(2)
FIELD = 30 * KT / MOMENT
RULE = {"rule": hs.StonerWohlfarth(1.9 * FIELD)}
BITS, SCALARS, INTEGERS = (
    io.RandomBinaryDatastream,
    io.RandomScalarDatastream,
    io.RandomIntegerDatastream,
)
CASES = [
    (io.FieldInputter, SCALARS, {"magnitude": FIELD, "angle": 0.3, "half_period": False}),
    (io.FieldInputter, SCALARS, {"magnitude": FIELD, "sine": True, "half_period": False}),
    (io.FieldInputterBinary, INTEGERS, {"magnitudes": (0.3 * FIELD, FIELD), **RULE}),
    (io.PerpFieldInputter, BITS, {"magnitude": 0.3 * FIELD}),
    (io.PerpFieldInputter, BITS, {"magnitude": FIELD, "relax": False}),
    (io.PinwheelClockingInputter, BITS, {"magnitude": FIELD}),
    (io.OOPSquareChessFieldInputter, SCALARS, {"magnitude": FIELD}),
    (io.OOPSquareChessStepsInputter, BITS, {"magnitude": FIELD}),
    (io.OOPSquareChessStepsInputter, SCALARS, {"magnitude": FIELD, **RULE}),
]


@pytest.fixture
def programs(monkeypatch):
    """Counts the programs that the core is given."""
    made, build = [], _core.Stimulus
    monkeypatch.setattr(hs._base.core, "Stimulus", lambda *given: made.append(1) or build(*given))
    return made


def reservoir(kind, stream, keywords, in_python=False, reader=None, package=hs):
    upright = "OOP" in kind.__name__
    lattice = package.ASI.OOP_Square if upright else package.ASI.IP_Pinwheel
    mm = lattice(A, 9, moment=MOMENT, E_B=40 * KT, E_B_std=0.1, seed=1)
    mm.occupation[3, 4] = 0
    if reader is None:
        reader = (io.OOPSquareChessOutputReader if upright else io.RegionalOutputReader)(2, 3)
    kind = type("Twin", (kind,), {}) if in_python else kind
    return experiments.TaskAgnosticExperiment(kind(stream(seed=1), **keywords), reader, mm)


def state(mm):
    field = mm.get_energy("zeeman")
    return mm.m, mm.t, mm.switches, mm.attempted_switches, field.magnitude, field.angle


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0].__name__)
def test_an_experiment_in_the_core_is_the_one_in_python(case, full, programs):
    plain, fast = (
        reservoir(*case, in_python, io.FullOutputReader() if full else None)
        for in_python in (True, False)
    )
    plain.run(40)
    assert not programs
    fast.run(40)
    assert programs and fast.mm.switches > 40
    np.testing.assert_array_equal(fast.u, plain.u)
    np.testing.assert_allclose(fast.y, plain.y, atol=1e-14)
    np.testing.assert_equal(state(fast.mm), state(plain.mm))


@pytest.mark.parametrize("package", [hs, compat])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0].__name__)
def test_many_values_at_once_are_those_values_in_turn(case, package, programs):
    together, apart = (reservoir(*case, package=package) for _ in range(2))
    values = case[1](seed=2).get_next(20)
    together.inputter.input(together.mm, values)
    assert programs
    for value in values:
        apart.inputter.input(apart.mm, value)
    np.testing.assert_equal(state(together.mm), state(apart.mm))


@pytest.mark.parametrize(
    ("part", "method"),
    [
        ("mm", "progress"),
        ("inputter", "input_single"),
        ("inputter", "input"),
        ("outputreader", "read_state"),
    ],
)
def test_a_replaced_method_is_called_for_every_input(part, method):
    experiment, calls = reservoir(*CASES[5]), []
    owner = getattr(experiment, part)
    original = getattr(owner, method)
    setattr(owner, method, lambda *given, **named: calls.append(1) or original(*given, **named))
    experiment.run(30)
    assert len(calls) >= 30


def test_ctrl_c_keeps_the_inputs_that_were_read(programs):
    experiment, twin = reservoir(*CASES[7]), reservoir(*CASES[7])

    def interrupt_once_under_way():
        while len(programs) < 2:
            pass
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt_once_under_way).start()
    with pytest.raises(KeyboardInterrupt):
        experiment.run(10**7)
    twin.run(len(experiment.u))
    assert len(experiment.u) >= 1000
    np.testing.assert_equal((experiment.u, experiment.y), (twin.u, twin.y))
    following = [each.inputter.datastream.get_next(50) for each in (experiment, twin)]
    assert np.array_equal(*following)


def test_a_wrapped_method_is_called(monkeypatch):
    plain, wrapped = reservoir(*CASES[5]), reservoir(*CASES[5])
    plain.run(20)
    read = io.RegionalOutputReader.read_state
    halved = functools.wraps(read)(lambda *given, **named: read(*given, **named) / 2)
    monkeypatch.setattr(io.RegionalOutputReader, "read_state", halved)
    wrapped.run(20)
    np.testing.assert_allclose(wrapped.y, plain.y / 2, atol=1e-14)


@pytest.mark.parametrize("count", [1, 10])
def test_settings_may_be_replaced_by_whatever_a_field_takes(count):
    experiment = reservoir(*CASES[0])
    inputter, mm = experiment.inputter, experiment.mm
    angles = np.random.random(mm.shape) * mm.occupation
    for inputter.angle in (angles, None):
        inputter.input(mm, np.ones(count))
        np.testing.assert_array_equal(mm.get_energy("zeeman").angle * mm.occupation, angles)
    inputter.angle = np.nan
    with pytest.raises(ValueError, match="angle must be finite"):
        inputter.input(mm, np.ones(count))


def test_a_bad_value_keeps_the_inputs_before_it():
    stream = functools.partial(SCALARS, 0, 1.02)
    experiment = reservoir(io.OOPSquareChessStepsInputter, stream, {"magnitude": FIELD})
    with pytest.raises(ValueError, match="an input of"):
        experiment.run(200)
    assert len(experiment.y) == np.argmax(stream(seed=1).get_next(200) > 1) > 0
