"""Stepwise runs and runs on chosen magnets keep the limits of any other, on a clock of any age."""

import copy
import itertools

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import protocols

CHOSEN = [[0, 1, 1], [0, 2, 3]]
SCHEMES = {
    "Neel": ({}, {}),
    "Metropolis": ({"UPDATE_SCHEME": "Metropolis"}, {}),
    "timed": ({"UPDATE_SCHEME": "Metropolis", "METROPOLIS_TIME": True}, {}),
    "chosen": ({"UPDATE_SCHEME": "Metropolis"}, {"idx": CHOSEN}),
    "chosen and timed": ({"UPDATE_SCHEME": "Metropolis", "METROPOLIS_TIME": True}, {"idx": CHOSEN}),
    "Wolff": ({"UPDATE_SCHEME": "Wolff"}, {}),
}


def build(scheme, **keywords):
    terms, params = [hs.ExchangeEnergy(0.3 * KT)], hs.SimParams(**SCHEMES[scheme][0])
    defaults = {"E_B": 2 * KT, "moment": 1e-20, "energies": terms, "params": params, "seed": 1}
    return hs.ASI.OOP_Square(A, 8, **defaults | keywords)


def drain(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("age", [0, 1e9])
@pytest.mark.parametrize("limits", [(3e-9, 50), (1, 2.5), (0, 1), (1, 0)])
def test_a_stepwise_run_is_the_whole_run(scheme, age, limits):
    whole, stepped = build(scheme), build(scheme)
    whole.t = stepped.t = age
    keywords = SCHEMES[scheme][1]
    elapsed, steps = whole.progress(*limits, **keywords)
    assert drain(stepped.progress(*limits, stepwise=True, **keywords)) == (elapsed, steps)
    assert (stepped.t, stepped.switches) == (whole.t, whole.switches) and whole.t == age + elapsed
    assert np.array_equal(stepped.m, whole.m)
    assert elapsed == limits[0] or 0 <= steps - limits[1] < 0.3


def test_a_script_may_change_the_clock_and_the_scheme_between_steps():
    mm = build("Neel")
    steps = mm.progress(1e-9, 30, stepwise=True)
    assert len(next(steps)) == 2
    waited, mm.t, mm.params = mm.t, 1e-6, bf.metropolis(METROPOLIS_TIME=True)
    assert next(steps).ndim == 2 and drain(steps)[0] == 1e-9
    assert (mm.t - 1e-6 + waited) / 1e-9 == pytest.approx(1)


@pytest.mark.parametrize("scheme", ["Neel", "Metropolis", "chosen"])
@pytest.mark.parametrize("stepwise", [False, True])
def test_an_endless_run_ends_when_frozen(scheme, stepwise):
    mm = build(scheme, T=0, pattern="uniform")
    if scheme == "chosen":
        mm.m[6, 6] = -1  # It could switch, but is not asked to.
    with pytest.warns(UserWarning, match="no magnet can ever switch"):
        result = mm.progress(np.inf, np.inf, stepwise, **SCHEMES[scheme][1])
        assert len(list(itertools.islice(result, 1000))) < 1000


def test_a_choice_of_vacancies_ends_at_once():
    mm = build("chosen")
    mm.occupation[0, 0] = 0
    assert mm.progress(idx=(0, 0)) == (0, 0) and mm.update((0, 0)).shape == (2, 0)


def test_short_runs_add_up_on_an_old_clock():
    mm = build("Neel", E_B=100 * KT)
    mm.t = 1e9
    for _ in range(500):
        mm = copy.copy(mm) if _ == 100 else mm
        mm.progress(1e-8)
    assert abs(mm.t - (1e9 + 5e-6)) <= np.spacing(1e9)


def test_times_stay_distinct_on_an_old_clock():
    young, old = build("Neel"), build("Neel")
    young.t, old.t = 1e-6, 1e9
    expected = protocols.record(young, 5, t_max=1e-10, events=True)
    with pytest.warns(UserWarning, match="count from the start"):
        found = protocols.record(old, 5, t_max=1e-10, events=True)
    assert (expected.t_origin, found.t_origin) == (0, 1e9) and expected["t"][-1] == young.t
    for name in ("t", "event_t"):
        assert np.all(np.diff(found[name]) > 0)
        np.testing.assert_allclose(found[name] + 1e-6, expected[name], rtol=1e-12)
