"""The magnetometer's protocols on free magnets, and moments that depend on temperature."""

import signal

import brute_force as bf
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import plottools, protocols

MOMENT = 1e-16
UNIT_FIELD = KT / MOMENT


def free(size=30, barrier=25, lattice=hs.ASI.OOP_Square, **keywords):
    return lattice(
        A, size, moment=MOMENT, E_B=barrier * KT, energies=[], pattern="random", seed=1, **keywords
    )


def weakening(T):
    return np.sqrt(1 - (T / 700) ** 2)


@pytest.mark.parametrize("scale", [None, weakening])
def test_cooling_curves_follow_the_rate_equation(scale):
    mm, B, rate, points = free(70), 0.5 * UNIT_FIELD, 2 / 60, 60
    curves = protocols.zfc_fc(
        mm, B, 160, 340, rate, points=points, moment_scale=scale, time_resolution=5
    )
    T, hold = curves["T"].values, 180 / points / rate
    size = np.ones(points) if scale is None else scale(T)
    tilt, barrier = size * MOMENT * B / (hs.kB * T), size**2 * 25 * KT / (hs.kB * T)
    decay, m, expected = 2e10 * np.exp(-barrier) * np.cosh(tilt) * hold, 0, []
    for k in [*range(points), *reversed(range(points))]:
        gap = m - np.tanh(tilt[k])
        expected.append(size[k] * (np.tanh(tilt[k]) - gap * np.expm1(-decay[k]) / decay[k]))
        m = np.tanh(tilt[k]) + gap * np.exp(-decay[k])
    expected = np.array([expected[:points], expected[points:][::-1]])
    np.testing.assert_allclose(curves["M"] / MOMENT, expected, atol=4 / 70)
    # The blocking temperature, where the ZFC curve is halfway up.
    found, exact = (np.argmax(zfc > zfc.max() / 2) for zfc in (curves["M"].values[0], expected[0]))
    assert abs(found - exact) <= 1 and 10 < exact < 45
    assert curves["reached_t_max"].all() and mm.t == pytest.approx(3 * 180 / rate)
    assert np.all(mm.moment == MOMENT) and np.all(mm.E_B == 25 * KT)


@pytest.mark.parametrize("in_plane", [False, True])
def test_ac_susceptibility_has_debyes_form(in_plane):
    mm = free(40, 20, hs.ASI.IP_Ising, m_perp_factor=0) if in_plane else free(40, 20)
    T, frequencies, angle = np.array([290, 300]), np.geomspace(1, 100, 5), 0.5 * in_plane
    result = protocols.ac_susceptibility(mm, 0.1 * UNIT_FIELD, frequencies, T, angle, 100, 15)
    lifetime = np.exp(20 * 300 / T[:, None]) / 2e10
    static = (MOMENT * np.cos(angle)) ** 2 / (hs.kB * T[:, None])
    debye = static / (1 - 2j * np.pi * frequencies * lifetime)
    pulls = [
        (result[f"chi_{part}"] - getattr(debye, part)) / result[f"chi_{part}_error"]
        for part in ("real", "imag")
    ]
    assert np.abs(pulls).max() < 4 and 0.5 < np.std(pulls) < 1.6
    assert np.all(result["chi_real_error"] < 0.04 * static)


def test_each_frequency_may_have_its_resolution():
    mm, frequencies = free(12, 5), np.array([0.01, 100])
    result = protocols.ac_susceptibility(
        mm, 0.1 * UNIT_FIELD, frequencies, 300, time_resolution=0.002 / frequencies
    )
    static = MOMENT**2 / KT
    assert np.all(np.abs(result["chi_real"] - static) < 4 * result["chi_real_error"])
    assert np.all(result["chi_real_error"] < 0.02 * static)
    with pytest.warns(UserWarning, match="0.2 of a period"):
        protocols.ac_susceptibility(mm, UNIT_FIELD, 1, 300, cycles=2, time_resolution=0.2)


@pytest.mark.parametrize("switching", ["astroid", "barrier"])
def test_reversal_curves_give_the_distribution_of_switching_fields(switching):
    mm, rng = free(40), np.random.default_rng(1)
    fields, mm.moment = rng.normal(0.05, 0.008, mm.shape), MOMENT * rng.uniform(0.5, 1.5, mm.shape)
    mm.T, mm.E_B = 0, fields * mm.moment
    keywords = {"rule": hs.StonerWohlfarth(fields, b=1)} if switching == "astroid" else {}
    curves = protocols.forc(mm, 0.1, points=41, **keywords)
    B, reversal = curves["B"].values[:, None], curves["B_reversal"].values[:, None, None]
    down = (fields.ravel() < -reversal) & (fields.ravel() > B)
    expected = np.where(down, -1, 1) @ mm.moment.ravel() / mm.n
    np.testing.assert_allclose(
        curves["M"], np.where(B[:, 0] >= reversal[:, 0], expected, np.nan), atol=1e-12 * MOMENT
    )
    weights = curves["distribution"].fillna(0) * 0.005**2 / mm.moment_avg
    assert weights.sum() == pytest.approx(1) and weights.min() > -1e-9
    mean = np.average(fields, weights=mm.moment)
    assert (weights * curves["B_coercive"]).sum() == pytest.approx(
        mean, abs=4 * 0.005 / 12**0.5 / 40
    )
    assert abs((weights * curves["B_bias"]).sum()) < 1e-12


def test_the_mean_moment_is_the_integral_over_the_events():
    mm = free(9, 20, hs.ASI.IP_Kagome)
    mm.moment *= np.random.uniform(1, 2, mm.shape)
    curves = protocols.zfc_fc(mm, UNIT_FIELD, 280, 300, 10, 0.7, 4, events=True)
    weights = mm.moment * np.cos(mm.angles - 0.7) / mm.n
    times, state, values = (np.arange(60_000) + 0.5) * 1e-4, curves["m_initial"].values.copy(), []
    for place in zip(curves["event_iy"].values, curves["event_ix"].values, strict=True):
        values.append((state * weights).sum())
        state[place] *= -1
    sampled = np.array([*values, (state * weights).sum()])[
        np.searchsorted(curves["event_t"], times)
    ]
    np.testing.assert_allclose(
        curves["M"], sampled.reshape(12, -1).mean(axis=1)[curves["step"]], atol=1e-3 * MOMENT
    )
    assert len(values) > 300


CALLS = {
    "zfc_fc": lambda mm, **more: protocols.zfc_fc(mm, UNIT_FIELD, 200, 300, 1, points=5, **more),
    "ac_susceptibility": lambda mm, **more: protocols.ac_susceptibility(
        mm, UNIT_FIELD, [1, 2], [280, 300], cycles=3, settle=1, **more
    ),
    "forc": lambda mm, **more: protocols.forc(mm, 50 * UNIT_FIELD, points=5, **more),
}


@pytest.mark.parametrize("name", CALLS)
def test_results_are_labelled_stored_and_drawn(name, tmp_path):
    observables = {"row": lambda mm: mm.m[0].copy()}
    result = CALLS[name](free(4), observables=observables, snapshots=2, events=True)
    assert result["M"].attrs["units"] == "A m^2" and result["row"].shape == (*result["M"].shape, 4)
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_equal(stored := xr.load_dataset(tmp_path / "result.nc"), result)
    show = getattr(plottools, f"show_{name}")
    assert show(stored, show=False).axes[0].lines
    plt.close("all")
    with pytest.raises(TypeError, match=f"protocols.{name}"):
        show(protocols.record(free(2), 1))


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("points", [0, 7])
def test_ctrl_c_returns_what_there_is_and_restores_the_moments(name, points):
    mm, seen = free(4), []

    def count(mm):
        if len(seen) == points:
            signal.raise_signal(signal.SIGINT)
        seen.append(mm.moment_avg)
        return 1

    more = {} if name == "forc" else {"moment_scale": weakening}
    with pytest.warns(UserWarning, match=f"interrupted after {points}"):
        result = CALLS[name](mm, observables=[count], **more)
    assert result.attrs["interrupted"] == 1 and result["M"].count() <= points
    assert mm.moment_avg == MOMENT and (name == "forc" or np.all(np.array(seen) < MOMENT))


@pytest.mark.parametrize("in_python", [False, True])
def test_a_scaled_protocol_is_the_loop_written_out(in_python):
    def sample():
        mm = hs.ASI.IP_Square(A, 7, moment=bf.moment_for(0.3), E_B=20 * KT, E_B_std=0.1, seed=1)
        mm.moment *= np.random.default_rng(1).uniform(1, 1.2, mm.shape)
        mm.occupation[0, 1] = 0
        return mm

    mm, twin, fresh = sample(), sample(), sample()
    held = mm.E_B
    observables = ["E_tot", *[lambda mm: 0] * in_python]
    run = protocols.anneal(
        mm, 500, 250, 6, t_max=1, MCsteps_max=20, moment_scale=weakening, observables=observables
    )
    for T, energy in zip(run["T"].values, run["E_tot"].values, strict=True):
        twin.T, twin.moment, twin.E_B = (
            T,
            fresh.moment * weakening(T),
            fresh.E_B * weakening(T) ** 2,
        )
        twin.progress(1, 20)
        assert energy / twin.E_tot == pytest.approx(1)
    assert np.array_equal(held, fresh.E_B) and np.array_equal(
        run["moment_scale"], weakening(run["T"])
    )
    mm.occupation[0, 1] = fresh.occupation[0, 1] = 1
    assert np.array_equal(mm.moment, fresh.moment) and np.array_equal(mm.E_B, fresh.E_B)


@pytest.mark.parametrize("protocol", [protocols.temperature_sweep, protocols.parallel_tempering])
def test_equilibrium_with_scaled_moments(protocol):
    moment = bf.moment_for(1.5)
    terms = [hs.DipolarEnergy(), hs.ZeemanEnergy(2 * KT / moment), hs.ExchangeEnergy(0.3 * KT)]
    mm = hs.ASI.OOP_Square(A, 3, moment=moment, energies=terms, params=bf.metropolis(), seed=1)
    result = protocol(mm, [250, 400, 550], 8000, moment_scale=weakening)
    assert np.all(mm.moment == moment)
    for T in result["T"].values:
        mm.moment = moment * result["moment_scale"].sel(T=T).item()
        _, E, weights = bf.boltzmann(mm, T)
        bf.assert_mean(result["E_tot"].sel(T=T) / KT, weights @ E / KT, resolves=0.1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda mm: protocols.zfc_fc(mm, 1, 300, 200, 1), "T_max must be above"),
        (lambda mm: protocols.zfc_fc(mm, 1, 200, 300, 0), "rate must be"),
        (lambda mm: CALLS["zfc_fc"](mm, t_max=1), "takes no t_max"),
        (lambda mm: CALLS["zfc_fc"](free(params=bf.metropolis())), "needs real time"),
        (lambda mm: CALLS["zfc_fc"](mm, moment_scale=0.5), "function of T"),
        (lambda mm: CALLS["zfc_fc"](mm, moment_scale=lambda T: 250 - T), r"moment_scale\(270\)"),
        (lambda mm: CALLS["zfc_fc"](mm, moment_scale=lambda T: 8e5), "a factor on"),
        (lambda mm: CALLS["forc"](mm, moment_scale=weakening), "set the temperature"),
        (lambda mm: CALLS["forc"](mm, B_saturation=0), "at least B_max"),
        (lambda mm: CALLS["forc"](mm, smoothing=3), "half of points"),
        (lambda mm: CALLS["forc"](mm, observables={"M": len}), "name of its own"),
        (lambda mm: protocols.ac_susceptibility(mm, 1, [1, 0], 300), "frequency must be"),
    ],
)
def test_bad_experiments_are_refused_before_they_start(call, cause):
    mm = free(4)
    with pytest.raises((ValueError, TypeError), match=cause):
        call(mm)
    assert mm.t == 0 and mm.get_energy("zeeman") is None


@pytest.mark.parametrize("scale", [1, 0.5, 0])
def test_switching_fields_follow_the_scale(scale):
    mm, B = free(4), np.arange(0.5, 100) * 1e-5
    mm.initialize_m("uniform")
    rule = hs.StonerWohlfarth(8e-4, b=1)
    run = protocols.drive(mm, np.arange(100), -B, T=300, rule=rule, moment_scale=lambda T: scale)
    assert np.array_equal(run["m_parallel"] < 0, (8e-4 * scale < B) & (scale > 0))
    assert rule.B_k == 8e-4


def test_a_resolution_that_would_feign_blocking_is_reported():
    with pytest.warns(UserWarning, match="time_resolution is 10 of a branch"):
        protocols.zfc_fc(free(3), 1e-5, 280, 320, 40, points=4, time_resolution=10)


def test_an_ac_run_records_each_resolution_and_leaves_the_bias():
    mm, resolutions = free(3), [1e-3, 1e-4]
    result = protocols.ac_susceptibility(
        mm, 1e-6, [1, 10], 300, cycles=2, bias=3e-6, time_resolution=resolutions
    )
    assert result["time_resolution"].values[0, :, 0, 0].tolist() == resolutions
    assert "time_resolution" not in result.attrs
    assert np.all(mm.get_energy("zeeman").magnitude == 3e-6)


def test_selections_are_drawn_or_refused():
    curves = protocols.zfc_fc(free(3), 1e-5, 280, 320, 40, points=4)
    (line,) = plottools.show_zfc_fc(curves.sel(branch="FC"), show=False).axes[0].lines
    assert np.array_equal(line.get_ydata(), curves["M"].sel(branch="FC"))
    result = protocols.ac_susceptibility(free(3), 1e-6, [1, 10], [290, 300], cycles=2)
    figure = plottools.show_ac_susceptibility(result.sel(frequency=1), show=False)
    assert figure.axes[0].lines[0].get_xdata().tolist() == [290, 300]
    with pytest.raises(ValueError, match="at least two curves"):
        plottools.show_forc(protocols.forc(free(3), 1e-3, points=3).isel(B_reversal=0))
    plt.close("all")
