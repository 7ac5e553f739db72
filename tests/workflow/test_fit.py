"""Fits to synthetic measurements: their values, the coverage of their errors, their warnings."""

import itertools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from brute_force import KT, A, moment_for

import hotspice_core as hs
from hotspice_core import observables, protocols

X = np.linspace(0, 1, 12)
LINE = {"a": (-5, 5), "b": (-5, 5)}


def scatter(members, seed):
    """Noise of which all points share a part, as those of one sample do."""
    rng = np.random.default_rng(seed)
    return 0.1 * rng.normal(size=(members, 1)) + 0.05 * rng.normal(size=(members, len(X)))


def line(a, b):
    return a + b * X + scatter(400, 1)


MEASURED = 1 + 2 * X + scatter(1, 2)[0]


def test_a_linear_model_has_the_values_and_the_covariance_of_linear_algebra():
    result, noise = hs.fit(line, MEASURED, LINE), scatter(400, 1)
    variances = noise.var(axis=0, ddof=1)
    weights = 1 / np.sqrt(variances + 0.09 * variances.mean())
    gain = np.linalg.pinv(np.column_stack([weights, weights * X])) * weights
    values = gain @ (MEASURED - noise.mean(axis=0))
    assert result.values == pytest.approx(dict(zip("ab", values, strict=True)), rel=1e-3)
    np.testing.assert_allclose(result.covariance, gain @ np.cov(noise.T) @ gain.T, rtol=0.01)
    assert [*result.errors.values()] == np.sqrt(result.covariance.diagonal()).tolist()
    assert result.p_value > 0.01 and not result.warnings
    assert pickle.loads(pickle.dumps(result)).values == result.values


def loops(barrier, disorder, members=60, seed=1, a=2e-6, B_max=0.025):
    mm = hs.ASI.IP_Pinwheel(a, 11, moment=5.9e-16, E_B=hs.utils.eV_to_J(barrier))
    ensemble = hs.Ensemble(mm, members, E_B_std=disorder, seed=seed)
    return protocols.hysteresis(ensemble, B_max, 0.5, points=30)["m_parallel"]


def populations(barrier, coupling, members=60, seed=1):
    mm = hs.ASI.IP_Square(
        A, 13, moment=moment_for(coupling), E_B=barrier * KT, m_perp_factor=0, pattern="uniform"
    )
    ensemble = hs.Ensemble(mm, members, E_B_std=0.03, seed=seed)
    run = protocols.drive(ensemble, np.geomspace(0.3, 30, 5), snapshots=1, MCsteps_max=3)
    return observables.vertex_populations(mm, run).drop_vars("t")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("model", "truth", "bounds"),
    [
        (loops, {"barrier": 70, "disorder": 0.15}, {"barrier": (50, 90), "disorder": (0, 0.4)}),
        (
            populations,
            {"barrier": 24, "coupling": 0.1},
            {"barrier": (21, 28), "coupling": (0, 0.3)},
        ),
    ],
    ids=["loops", "populations"],
)
def test_errors_hold_the_truth_two_times_in_three(model, truth, bounds):
    samples, pulls, p_values = 50, [], []
    for sample, measured in enumerate(model(**truth, members=samples, seed=2)):
        result = hs.fit(
            lambda seed=10 + sample, **values: model(**values, seed=seed),
            measured,
            bounds,
            start={name: 0.95 * value for name, value in truth.items()},
        )
        pulls.append([(result.values[k] - truth[k]) / result.errors[k] for k in truth])
        p_values.append(result.p_value)
    covered = (np.abs(pulls) < 1).mean(axis=0)
    assert np.abs(covered - 0.683).max() < 3 * np.sqrt(0.683 * 0.317 / samples), covered
    # The root mean square of n normal variates has the standard error 1/sqrt(2 n).
    assert np.abs(np.sqrt(np.mean(np.square(pulls), axis=0)) - 1).max() < 3 / np.sqrt(2 * samples)
    assert abs(np.mean(p_values) - 0.5) < 3 * np.sqrt(1 / 12 / samples)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_step_that_few_magnets_show_gives_no_confident_wrong_value():
    def coarse(barrier, disorder, members=60, seed=1):
        return loops(barrier, disorder, members, seed, a=600e-9, B_max=0.04)

    bounds, start = {"barrier": (50, 90), "disorder": (0, 0.4)}, {"barrier": 68, "disorder": 0.12}
    results = [hs.fit(coarse, one, bounds, start=start) for one in coarse(70, 0.12, 15, 2)]
    assert max(abs(r.values["disorder"] - 0.12) / r.errors["disorder"] for r in results) < 4
    assert any("disorder is rough" in text for result in results for text in result.warnings)


def test_unknown_points_are_passed_over():
    holes = np.where(np.arange(len(X)) % 3 == 0, np.nan, MEASURED)
    known = ~np.isnan(holes)
    expected = hs.fit(lambda a, b: line(a, b)[:, known], MEASURED[known], LINE).values
    for measured in (holes, np.ma.masked_array(MEASURED + 9 * ~known, ~known)):
        assert hs.fit(line, measured, LINE).values == pytest.approx(expected)


def test_a_point_where_all_members_agree_does_not_rule_the_fit():
    def saturating(a, b):
        return np.column_stack([line(a, b), np.full(400, 1 + 1e-4 * a)])

    plain = hs.fit(line, MEASURED, LINE)
    result = hs.fit(saturating, [*MEASURED, 1.01], LINE)
    assert all(abs(result.values[k] - plain.values[k]) < 0.1 * plain.errors[k] for k in LINE)


def test_errors_of_the_measurement_add_to_those_of_the_sample():
    def level(a):
        return np.full((100, 4), a)

    result = hs.fit(level, [1.1, 0.9, 1.0, 1.0], {"a": (0, 3)}, errors=0.1)
    assert (result.values["a"], result.errors["a"]) == pytest.approx((1, 0.05), rel=1e-3)
    with pytest.warns(UserWarning, match="errors are unknown"):
        result = hs.fit(level, [1.1, 1, 1, 1], {"a": (0, 3)})
    assert np.isnan([result.errors["a"], result.chi_squared]).all() and len(result.warnings) == 1


def test_a_scale_is_searched_by_decades():
    def decay(tau):
        return np.exp(-np.geomspace(1e-7, 1e-3, len(X)) / tau) + 0.2 * scatter(100, 1)

    result = hs.fit(decay, decay(1e-5)[0], {"tau": (1e-9, 1)})
    assert abs(result.values["tau"] - 1e-5) < 3 * result.errors["tau"] < 5e-6


SEEDS = itertools.count(5)


@pytest.mark.parametrize(
    ("model", "bounds", "warning"),
    [
        (lambda a, b, c: line(a, b), LINE | {"c": (0, 1)}, "c is not determined"),
        (line, LINE | {"b": (-5, 1.95)}, "b ends on its upper bound"),
        (line, LINE | {"a": (1.2, 5)}, "a ends on its lower bound"),
        (lambda a, b: line(a + 20 * b - 40, b), LINE | {"a": (-9, 9)}, "a and b are tied"),
        (lambda a, b: a + b * X + scatter(400, next(SEEDS)), LINE, "not repeatable"),
        (lambda a, b: a + b * X**5 + scatter(400, 1), LINE, "does not fit"),
        (lambda a, b: line(a, b)[:8], LINE, "8 members"),
        (lambda a, b: np.where(X > 0.9, np.nan, line(a, b)), LINE, "NaN at 2 measured points"),
    ],
)
def test_what_is_doubtful_is_said(model, bounds, warning):
    with pytest.warns(UserWarning) as caught:
        result = hs.fit(model, MEASURED, bounds)
    assert result.warnings == tuple(str(one.message) for one in caught)
    assert any(warning in text for text in result.warnings) and warning in repr(result)
    assert ("c" in bounds) == np.isinf([*result.errors.values()]).any()


def labelled(a, b):
    return xr.DataArray(line(a, b).T, {"B": ("B", X, {"units": "T"})}, ("B", "member"), "M")


def test_labelled_arrays_are_matched_by_their_labels():
    some = [7, 0, 3, 11, 5]
    expected = hs.fit(lambda a, b: line(a, b)[:, some], MEASURED[some], LINE, errors=0.1).values
    measured = xr.DataArray(MEASURED[some], {"B": X[some]}, name="M")
    for model, data, errors in [
        (labelled, measured, 0.1),
        (lambda a, b: labelled(a, b).to_dataset().assign(other=1), measured, 0.1),
        (lambda a, b: {"M": labelled(a, b)}, xr.Dataset({"M": measured, "M_error": 0.1}), None),
    ]:
        assert hs.fit(model, data, LINE, errors=errors).values == pytest.approx(expected)
    with pytest.raises(ValueError, match=r"0 points at B = 0\.5"):
        hs.fit(labelled, xr.DataArray([1, 2], {"B": [0, 0.5]}), LINE)


TIMES = np.geomspace(1e-3, 1e6, len(X))


def timed(a, b, lag=1.0):
    """Labelled as an observable labels the snapshots of an ensemble."""
    clocks = np.where(np.arange(400)[:, None] % 2, lag, 1.0) * TIMES
    coords = {"snapshot": np.arange(len(X)), "t": (("member", "snapshot"), clocks)}
    return xr.DataArray(line(a, b), coords, ("member", "snapshot"))


def test_snapshots_are_matched_by_their_times_and_not_by_their_numbers():
    some = slice(2, None, 3)
    expected = hs.fit(lambda a, b: line(a, b)[:, some], MEASURED[some], LINE).values
    by_time = xr.DataArray(MEASURED[some], {"t": TIMES[some]})
    by_number = by_time.assign_coords(snapshot=("t", np.arange(4))).swap_dims(t="snapshot")
    for measured in (by_time, by_number):
        assert hs.fit(timed, measured, LINE).values == pytest.approx(expected)
        early = measured.assign_coords(t=measured["t"].where(measured["t"] > 1, 0.1))
        with pytest.raises(ValueError, match=r"0 points at .*t = 0\.1"):
            hs.fit(timed, early, LINE)
    with pytest.raises(ValueError, match="one called 'member'"):
        hs.fit(lambda a, b: timed(a, b).rename(member="sample"), by_time, LINE)
    with pytest.raises(ValueError, match=r"0 points at .*T = 200"):
        whole = np.arange(len(X))
        measured = xr.DataArray(MEASURED, {"B": X, "T": ("B", 200 + whole)}, "B")
        hs.fit(lambda a, b: labelled(a, b).assign_coords(T=("B", 300 + whole)), measured, LINE)


@pytest.mark.parametrize("measured", [MEASURED, xr.DataArray(MEASURED, {"t": TIMES})])
def test_members_that_stopped_short_of_the_times_are_reported(measured):
    with pytest.warns(UserWarning, match="members differ in t.*MCsteps_max"):
        hs.fit(lambda a, b: timed(a, b, lag=0.5), measured, LINE)
    assert not hs.fit(lambda a, b: timed(a, b, 0.5 if a > 3 else 1), measured, LINE).warnings


def test_a_table_is_fitted_by_its_columns():
    table = pd.DataFrame({"M": MEASURED, "M_error": 0.1})
    expected = hs.fit(line, MEASURED, LINE, errors=0.1).values
    assert hs.fit(lambda a, b: {"M": line(a, b)}, table, LINE).values == pytest.approx(expected)


def test_the_picture_has_the_data_over_the_band_of_the_members():
    result = hs.fit(labelled, MEASURED, LINE)
    (ax,) = result.show(show=False).axes
    members = line(**result.values)
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [X, members.mean(axis=0)])
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), MEASURED)
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(members[:, -1].mean() + members[:, -1].std(ddof=1))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("B (T)", "M")
    plt.close("all")


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"bounds": [(0, 1)]}, TypeError, "bounds must be a dict"),
        ({"bounds": LINE | {"a": (1, 0)}}, ValueError, "bounds of a"),
        ({"bounds": LINE | {"a": (0, np.inf)}}, ValueError, "bounds of a"),
        ({"start": {"a": 9}}, ValueError, "outside its bounds"),
        ({"start": {"c": 0}}, ValueError, "unknown parameter in start"),
        ({"errors": -1}, ValueError, "non-negative"),
        ({"errors": [1, 2]}, ValueError, "errors has the shape"),
        ({"measured": np.full(12, np.nan)}, ValueError, "no number"),
        ({"measured": np.full(12, np.inf)}, ValueError, "infinite"),
        ({"model": lambda a, b: line(a, b).mean(axis=0)}, ValueError, "not their mean"),
        ({"model": lambda a, b: line(a, b).T}, ValueError, "members first"),
        ({"model": lambda a, b: line(a, b) * np.nan}, ValueError, "NaN at every"),
    ],
)
def test_bad_input_is_named(changes, error, cause):
    with pytest.raises(error, match=cause):
        hs.fit(**{"model": line, "measured": MEASURED, "bounds": LINE} | changes)
