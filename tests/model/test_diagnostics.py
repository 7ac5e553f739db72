"""What the user is told about short, slow and long runs."""

import warnings

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import compat, io, protocols


def quick(**keywords):
    return hs.ASI.OOP_Square(A, 4, E_B=5 * KT, seed=1, **keywords)


STREAM = io.ConstantDatastream(0)


def retuned():
    inputter = io.FieldInputter(STREAM)
    inputter.frequency = 0.01
    return inputter


@pytest.mark.parametrize(
    "call",
    [
        lambda mm: mm.progress(t_max=1),
        lambda mm: mm.progress(np.float32(3)),
        lambda mm: list(mm.progress(1, stepwise=True)),
        lambda mm: protocols.hysteresis(mm, 1e-9, points=3, t_max=1),
        lambda mm: protocols.forc(mm, 1e-9, points=3, t_max=1),
        lambda mm: io.FieldInputter(STREAM, frequency=1).input(mm),
        lambda mm: io.FieldInputter(STREAM, frequency=1).input(mm, np.zeros(10)),
        lambda mm: compat.io.FieldInputter(STREAM, frequency=1, sine=True).input(mm),
        lambda mm: retuned().input(mm),
        lambda mm: quick(params=bf.metropolis()).progress(t_max=1),
    ],
)
def test_a_time_that_a_default_cuts_short_is_reported_at_the_callers_line(call):
    with pytest.warns(UserWarning, match="MCsteps_max") as caught:
        call(quick())
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.filterwarnings("error")
def test_limits_that_were_chosen_or_reached_are_not():
    mm = quick()
    mm.progress(), mm.progress(1, 4), mm.progress(np.inf), mm.progress(1e-12), mm.progress(0)
    protocols.hysteresis(mm, 1e-9, points=3)
    io.FieldInputter(STREAM).input(mm), io.FieldInputter(STREAM, frequency=1, n=2).input(mm)
    run = protocols.field_sweep(mm, [0, 0, 0], t_max=[1e-12, 1, 0], MCsteps_max=4)
    assert run["reached_t_max"].values.tolist() == [True, False, True]


@pytest.mark.parametrize(
    "call",
    [
        lambda mm: mm.progress(3600, 300),
        lambda mm: [mm.progress(3600, 3) for _ in range(100)],
        lambda mm: protocols.record(mm, 100, MCsteps_max=3),
        lambda mm: mm.progress(3600),
    ],
)
def test_a_few_flickering_magnets_are_reported_once(call):
    mm = hs.ASI.OOP_Square(A, 30, E_B=40 * KT, energies=[], seed=1)
    mm.E_B[3, 4:7] = 5 * KT
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(mm), call(mm)
    texts = [str(warning.message) for warning in caught if "flicker" in str(warning.message)]
    assert len(texts) == 1 and texts[0].startswith("3 of 900") and "time_resolution" in texts[0]


@pytest.mark.filterwarnings("error")
def test_events_that_are_shared_or_rate_scaled_are_not():
    mm = hs.ASI.OOP_Square(A, 30, E_B=10 * KT, E_B_std=0.05, energies=[], seed=1)
    mm.progress(np.inf, 300)
    mm.E_B = np.where(mm.ixx + mm.iyy == 0, 5, 90) * KT
    mm.progress(np.inf, 300, time_resolution=1)
    assert mm.t > 1e5


@pytest.mark.parametrize("stepwise", [False, True])
def test_a_long_run_shows_a_bar_and_is_the_same_run(stepwise, capsys, monkeypatch):
    monkeypatch.setattr("hotspice_core._base.progress._DELAY", 0)
    plain, shown = quick(), quick()
    steps = 100 if stepwise else 1e5
    plain.progress(np.inf, steps)
    assert not capsys.readouterr().err
    list(shown.progress(np.inf, steps, stepwise, bar=True))
    assert "%" in capsys.readouterr().err and shown.t == plain.t


def test_an_estimate_prints_with_its_error():
    assert str(hs.observables.ensemble_mean([1e-3, 3e-3])) == "0.002 ± 0.001"
