"""Trains of pulses, against a loop in Python."""

import pickle

import numpy as np
import pytest
from brute_force import KT, A
from ensemble_cases import COMMON, FIELD, MU, ice, metropolis, with_vacancy

import hotspice_core as hs
from hotspice_core import _core, experiments, io

LEVEL = {"A": (FIELD, 0.4), "a": (FIELD, 3.5), "B": (0.9 * FIELD, -0.4), "0": (0, 0)}
UPRIGHT = {"A": (FIELD, 0), "a": (-FIELD, 0), "B": (0.3 * FIELD, 0), "0": (0, 0)}
TRAINS = ["a", "ABa0", ["B", "A"], "aAaAB"]
SAMPLES = {
    "vacancy": lambda: with_vacancy(ice(E_B_std=0.1)),
    "metropolis": lambda: metropolis(ice()),
    "out of plane": lambda: hs.ASI.OOP_Square(A, 6, **COMMON),
    "tilt": lambda: ice(energies=[hs.DipolarEnergy(), hs.ZeemanEnergy(tilt=0.3)]),
}
DYNAMICS = {
    "rule": {"rule": hs.StonerWohlfarth(6 * KT / MU)},
    "steps": {"n": 0.5},
    "time": {"n": 3, "frequency": 1e10},
    "resolution": {"n": 3, "frequency": 1e9, "time_resolution": 1e-10},
}


def by_hand(mm, pulses, value, rule=None, n=2, frequency=1, **keywords):
    for name in TRAINS[int(value)]:
        mm.get_energy("zeeman").set_field(*pulses[name])
        mm.relax(rule=rule) if rule else mm.progress(1 / frequency, n, **keywords)


def state(mm):
    field = mm.get_energy("zeeman")
    return mm.m, mm.t, mm.switches, mm.attempted_switches, field.magnitude, field.angle


def inputter_for(mm, **keywords):
    stream, pulses = io.RandomIntegerDatastream(2, seed=1), LEVEL if mm.in_plane else UPRIGHT
    return io.PulseTrainInputter(stream, pulses, TRAINS, **keywords)


@pytest.mark.parametrize("count", [3, 30])
@pytest.mark.parametrize("dynamics", DYNAMICS.values(), ids=DYNAMICS)
@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
def test_trains_are_their_pulses_in_turn(sample, dynamics, count):
    mm, twin = sample(), sample()
    if "time_resolution" in dynamics and sample is SAMPLES["metropolis"]:
        pytest.skip("a time resolution needs Néel dynamics")
    inputter = pickle.loads(pickle.dumps(inputter_for(mm, **dynamics)))
    inputter.remove_stimulus(twin)
    for value in inputter.input(mm, np.resize([1, 0, 3, 2, 0], count)):
        by_hand(twin, inputter.pulses, value, **dynamics)
    assert mm.switches > 10
    np.testing.assert_equal(state(mm), state(twin))


@pytest.mark.parametrize("dynamics", DYNAMICS.values(), ids=DYNAMICS)
def test_the_core_reads_out_after_each_train(dynamics, monkeypatch):
    programs, build = [], _core.Stimulus
    monkeypatch.setattr(hs._base.core, "Stimulus", lambda *a: programs.append(1) or build(*a))
    mm, twin = SAMPLES["vacancy"](), SAMPLES["vacancy"]()
    inputter, reader = inputter_for(mm, **dynamics), io.FullOutputReader()
    experiment = experiments.TaskAgnosticExperiment(inputter, reader, mm)
    experiment.run(1100, pattern="uniform")
    assert len(programs) == 2 and set(experiment.u) == {0, 1, 2, 3}
    twin.initialize_m("uniform")
    inputter.remove_stimulus(twin)
    twin.relax(rule=dynamics.get("rule"))
    for value, found in zip(experiment.u, experiment.y, strict=True):
        by_hand(twin, LEVEL, value, **dynamics)
        np.testing.assert_array_equal(found, twin.m[twin.nonzero])


def test_values_may_be_any_numbers_and_names_any_words():
    pulses = {"up": (FIELD, 1), "down": (-FIELD, 1)}
    inputter = io.PulseTrainInputter(
        io.ConstantDatastream(0.5), pulses, {-1: ["up"], 0.5: ["up", "down"]}
    )
    inputter.input(mm := ice())
    assert mm.get_energy("zeeman").magnitude == -FIELD
    assert inputter.trains == {-1: ("up",), 0.5: ("up", "down")}


@pytest.mark.parametrize(
    ("pulses", "trains", "message"),
    [
        ([(1, 0)], ["a"], "pulses must map names"),
        ({}, ["a"], "pulses is empty"),
        ({"a": 1}, ["a"], r"'a' must be \(magnitude, angle\)"),
        ({"a": (np.nan, 0)}, ["a"], "the pulse 'a'"),
        (LEVEL, "aA", "a train per value"),
        (LEVEL, {}, "trains is empty"),
        (LEVEL, ["a", ""], "train for 1 is empty"),
        (LEVEL, ["a", "Ac"], "unknown pulse 'c'"),
        (LEVEL, [{"a", "A"}], "must be a list of names"),
        (LEVEL, {"one": "a"}, "the value of a train"),
        ({"up": (1, 0)}, ["up"], "if every name is one letter"),
    ],
)
def test_bad_pulses_and_trains_are_refused(pulses, trains, message):
    with pytest.raises((TypeError, ValueError), match=message):
        io.PulseTrainInputter(io.RandomBinaryDatastream(), pulses, trains)


def test_bad_input_is_refused_before_any_is_applied():
    inputter = inputter_for(mm := ice())
    with pytest.raises(ValueError, match="no train for the value 4, only for 0, 1, 2, 3"):
        inputter.input(mm, [0, 1, 4])
    with pytest.raises(ValueError, match="pulse 'A' cannot have an angle"):
        inputter.input(SAMPLES["out of plane"](), 0)
    with pytest.raises(AttributeError, match="its own magnitude"):
        inputter.magnitude = 1
    with pytest.raises(TypeError):
        inputter.pulses["A"] = 1, 0
    assert mm.switches == 0
