"""Observables of a stack of states against the same observables of each state."""

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import observables as obs

ARRAYS = {
    "square": lambda: hs.ASI.IP_Square(A, 13, moment=bf.moment_for(0.1), seed=1),
    "periodic kagome": lambda: hs.ASI.IP_Kagome(
        A, 16, PBC=True, moment=bf.moment_for(0.005), seed=1
    ),
    "free-form": lambda: hs.ASI.FreeForm.from_magnets(
        ARRAYS["square"](), position_std=A / 99, seed=1
    ),
}
MEASURES = {
    "correlation_NN": lambda mm, m: obs.correlation_NN(mm, m, N=2),
    "autocorrelation": obs.autocorrelation,
    "correlation_function": lambda mm, m: obs.correlation_function(mm, m)[1][..., :8],
    "correlation_length": obs.correlation_length,
    "domain_labels": obs.domain_labels,
    "staggered_order": obs.staggered_order,
    "charge_order": obs.charge_order,
    "vertex_populations": obs.vertex_populations,
    "types": lambda mm, m: obs.vertices(mm, m).type,
    "charges": lambda mm, m: obs.vertices(mm, m).charge,
    "temperature": lambda mm, m: obs.effective_temperature(mm, m).value,
    "its error": lambda mm, m: obs.effective_temperature(mm, m).error,
}


def thermal_states(mm):
    mm.params = bf.metropolis()
    return hs.protocols.record(mm, 6, MCsteps_max=3, snapshots=1)["m"].values.reshape(
        2, 3, *mm.shape
    )


@pytest.mark.parametrize("unreadable", [False, True])
@pytest.mark.parametrize(
    ("array", "name"),
    [
        (a, name)
        for a in ARRAYS
        for name in MEASURES
        if (a, name) != ("free-form", "autocorrelation")
    ],
)
def test_a_stack_keeps_its_leading_axes(array, name, unreadable):
    mm, measure = ARRAYS[array](), MEASURES[name]
    stack = thermal_states(mm)
    if unreadable:
        stack = stack.astype(float)
        stack[(1, 1, *(index[mm.n // 2] for index in mm.nonzero))] = np.nan
    expected = [[measure(mm, state) for state in row] for row in stack]
    np.testing.assert_allclose(measure(mm, stack), expected, rtol=1e-9, atol=1e-15)
    assert np.ptp(expected, axis=(0, 1)).max() > 0


@pytest.mark.parametrize("N", [1, 2, 3])
@pytest.mark.parametrize("PBC", [False, True])
@pytest.mark.parametrize(("nx", "ny"), [(7, 5), (70, 6)])
def test_correlation_NN_has_its_definition(N, PBC, nx, ny):
    mm = hs.ASI.OOP_Square(A, nx=nx, ny=ny, PBC=PBC, energies=[], pattern="random", seed=N)
    mm.occupation[2, 3:5] = 0
    gaps = [np.abs(index - index[:, None]) for index in mm.nonzero]
    dy, dx = (
        np.minimum(gap, size - gap) if PBC else gap
        for gap, size in zip(gaps, mm.shape, strict=True)
    )
    shell, s = dx**2 + dy**2 == (1, 2, 4)[N - 1], mm.m[mm.nonzero]
    expected = np.mean(s * (shell @ s) / shell.sum(axis=1))
    assert obs.correlation_NN(mm, N=N) == mm.correlation_NN(N) == pytest.approx(expected)


def test_an_ensemble_stands_for_its_states():
    mm = ARRAYS["square"]()
    ensemble = hs.Ensemble(mm, 4, pattern="random", seed=1)
    for name in ("correlation_NN", "vertex_populations", "staggered_order", "domain_labels"):
        np.testing.assert_array_equal(
            MEASURES[name](ensemble, None), MEASURES[name](mm, ensemble.m)
        )
    assert set(obs.monopoles(ensemble).frame) == {0, 1, 2, 3}
    with pytest.raises(TypeError, match="pick a member"):  # Each has energies of its own.
        obs.effective_temperature(ensemble)


def test_the_structure_factor_averages_all_leading_axes():
    mm = ARRAYS["square"]()
    stack = thermal_states(mm)
    each = [obs.structure_factor(mm, state)[1] for state in stack.reshape(6, *mm.shape)]
    np.testing.assert_allclose(
        obs.structure_factor(mm, stack)[1], np.mean(each, axis=0), atol=1e-12
    )


def test_a_bad_state_in_a_stack_is_named():
    mm = ARRAYS["square"]()
    stack = thermal_states(mm)
    with pytest.raises(ValueError, match=r"shape \(ny, nx\)"):
        obs.correlation_NN(mm, stack[..., 1:])
    stack[1, 2] *= 2
    with pytest.raises(ValueError, match=r"m\[1, 2\]"):
        obs.correlation_NN(mm, stack)


def test_a_state_too_cold_to_measure_gives_nan_in_a_stack():
    mm = hs.ASI.IP_Square(A, 13, moment=bf.moment_for(0.1), E_B=KT, seed=1)
    states = [thermal_states(mm)[0, 0]]
    mm.minimize()
    with pytest.warns(UserWarning, match="1 of 2 states"):
        found = obs.effective_temperature(mm, [*states, mm.m])
    assert np.isnan(found.value).tolist() == np.isnan(found.error).tolist() == [False, True]
