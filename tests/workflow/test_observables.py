import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from scipy import ndimage, signal

import hotspice_core as hs
from hotspice_core import observables as ob


@pytest.mark.parametrize(
    ("name", "per_cell"),
    [
        ("IP_Ising", {2: 1}),
        ("IP_Square", {4: 1}),
        ("IP_Square_Open", {4: 2}),
        ("IP_Pinwheel", {4: 1}),
        ("IP_Pinwheel_LuckyKnot", {4: 2}),
        ("IP_Kagome", {3: 4}),
        ("IP_Triangle", {6: 2}),
        ("IP_Cairo", {3: 8, 4: 4}),
        ("IP_Shakti", {3: 8, 4: 4}),
    ],
)
def test_vertices_of_every_lattice(name, per_cell):
    mm = bf.by_cells(name, 3, 2, PBC=True, pattern="random", angle=0.1, energies=[])
    before = ob.vertices(mm)
    assert dict(zip(*np.unique(before.coordination, return_counts=True), strict=True)) == {
        z: 6 * n for z, n in per_cell.items()
    }
    assert before.charge.sum() == 0 and np.all((before.charge - before.coordination) % 2 == 0)

    place = tuple(np.transpose(mm.nonzero)[mm.n // 2 + 1])
    direction = mm.m[place] * mm.orientation[place]
    mm.m[place] *= -1
    change = ob.vertices(mm).charge - before.charge
    head, tail = np.flatnonzero(change == -2).item(), np.flatnonzero(change == 2).item()
    box = np.array(mm._model.geometry.layout.box)
    gap = (
        np.array([before.x[head] - mm.xx[place], before.y[head] - mm.yy[place]]) + box / 2
    ) % box - box / 2
    assert gap @ direction > 0 and head != tail


@pytest.mark.parametrize(
    ("name", "pattern", "coordination", "expected"),
    [
        ("IP_Square", "AFM", None, [1, 0, 0, 0]),
        ("IP_Square", "uniform", None, [0, 1, 0, 0]),
        ("IP_Pinwheel", "uniform", None, [0, 1, 0, 0]),
        ("IP_Square_Open", "AFM", None, [1, 0, 0, 0]),
        ("IP_Kagome", "uniform", None, [1, 0]),
        ("IP_Ising", "uniform", None, [1, 0]),
        ("IP_Square", "random", None, [2 / 16, 4 / 16, 8 / 16, 2 / 16]),
        ("IP_Kagome", "random", None, [6 / 8, 2 / 8]),
        ("IP_Shakti", "random", 3, [2 / 8, 4 / 8, 2 / 8]),
        ("IP_Cairo", "random", 4, [2 / 16, 4 / 16, 8 / 16, 2 / 16]),
    ],
)
def test_vertex_populations(name, pattern, coordination, expected):
    mm = bf.by_cells(name, 60, 60, pattern=pattern, energies=[])
    tolerance = 4 * 0.5 / 59 if pattern == "random" else 0
    np.testing.assert_allclose(
        ob.vertex_populations(mm, coordination=coordination), expected, atol=tolerance
    )


def test_vertices_beside_a_vacancy_have_no_type():
    mm = bf.by_cells("IP_Square", 4, 4, PBC=True)
    mm.occupation[2, 3] = 0
    found = ob.vertices(mm)
    broken = found.type == 0
    assert sorted(found.x[broken] / A) == pytest.approx([1, 2]) and found.y[
        broken
    ] / A == pytest.approx(1)
    assert sorted(found.charge[broken]) == [-1, 1]


def test_autocorrelation_equals_a_direct_correlation():
    mm = hs.ASI.IP_Square(A, nx=7, ny=5, pattern="random")
    sums = sum(
        signal.correlate2d(mm.m * axis, mm.m * axis) for axis in np.moveaxis(mm.orientation, -1, 0)
    )
    np.testing.assert_allclose(
        mm.autocorrelation(),
        sums / np.maximum(signal.correlate2d(mm.occupation, mm.occupation), 1),
        atol=1e-12,
    )
    assert hs.ASI.OOP_Square(A, 4, PBC=True).autocorrelation()[3].tolist() == pytest.approx(
        [-1, 1, -1, 1, -1, 1, -1]
    )


@pytest.mark.parametrize("name", ["IP_Kagome", "OOP_Cairo"])
def test_correlation_function_equals_a_mean_over_pairs(name):
    mm = bf.by_cells(name, 3, 2, pattern="random")
    points = (mm.xx + 1j * mm.yy)[mm.nonzero]
    vectors = (mm.m * np.exp(1j * mm.angles))[mm.nonzero]
    bins, products = (
        np.round(np.abs(points[:, None] - points) / (0.0731 * A)),
        (vectors[:, None] * vectors.conj()).real,
    )
    np.testing.assert_allclose(
        ob.correlation_function(mm, bin_width=0.0731 * A)[1],
        [products[bins == k].mean() for k in np.unique(bins)],
        atol=1e-12,
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_correlation_length_of_a_markov_chain(sign):
    steps = np.where(np.random.random(200_000) < (1 - np.exp(-1 / 6)) / 2, -sign, sign)
    mm = hs.ASI.OOP_Square(A, nx=200_000, ny=1, pattern=np.cumprod(steps), energies=[])
    # C has a standard error of sqrt(6 / 200000) = 0.0055, and a slope of 1/(6 e) at the crossing.
    assert mm.correlation_length() / A == pytest.approx(6, abs=4 * 0.0055 * 6 * np.e)


def test_domains_equal_connected_components():
    mm = hs.ASI.OOP_Square(A, nx=40, ny=31, pattern="random", energies=[])
    mm.occupation[5] = 0
    parts = [
        ndimage.label(mask & (mm.occupation == 1))[0]
        for mask in (mm.get_domains(), ~mm.get_domains())
    ]
    assert mm.domain_sizes().tolist() == sorted(
        np.concatenate([np.bincount(part.ravel())[1:] for part in parts]), reverse=True
    )
    ring = hs.ASI.OOP_Square(A, 6, PBC=True)
    ring.m[:, 2:4] *= -1
    assert ring.domain_sizes().tolist() == [24, 12]


def test_structure_factor():
    checkerboard = hs.ASI.OOP_Square(A, 10)
    np.testing.assert_allclose(
        ob.structure_factor(checkerboard, q=[0, np.pi / A])[1], [[0, 0], [0, 100]], atol=1e-9
    )
    mm, q = hs.ASI.IP_Kagome(A, 14, pattern="random"), np.array([1.3, -4]) / A
    amplitude = (
        (mm.m * np.exp(1j * (q[0] * mm.xx + q[1] * mm.yy)))[..., None] * mm.orientation
    ).sum(axis=(0, 1))
    across = amplitude - q * (amplitude @ q) / (q @ q)
    assert ob.structure_factor(mm, [mm.m, -mm.m], q)[1][1, 0] == pytest.approx(
        np.sum(np.abs(across) ** 2) / mm.n
    )


def autoregressive(size, memory, seed=0):
    """Unit variance, and tau = (1 + memory) / (2 (1 - memory))."""
    return signal.lfilter(
        [np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(seed).normal(size=size)
    )


def test_estimates_of_a_gaussian_process():
    series = autoregressive(400_000, 0.9)
    assert ob.autocorrelation_time(series) == pytest.approx(9.5, rel=4 * np.sqrt(2 * 115 / 400_000))
    for estimate, exact in (
        (ob.mean(series), 0),
        (ob.heat_capacity(KT * (1e6 + 4 * series), 300, 8), 2),
        (ob.susceptibility(series, 300, 5, np.sqrt(KT)), 5),
        (ob.binder_cumulant(series), 0),
    ):
        assert abs(estimate.value - exact) < 4 * estimate.error < 0.3
    assert ob.binder_cumulant([1, -1, 1, 1])[:2] == pytest.approx((2 / 3, 0))
    with pytest.warns(UserWarning, match="never changes"):
        constant = ob.binder_cumulant(np.zeros(9)), ob.heat_capacity(np.ones(9), 1, 1)
    np.testing.assert_array_equal(constant, [(0, np.nan, 0.5)] * 2)


def test_error_bars_match_the_scatter_of_repeats():
    scores = [
        estimate.value / estimate.error
        for estimate in (ob.mean(autoregressive(10_000, 0.8, seed)) for seed in range(300))
    ]
    assert np.std(scores) == pytest.approx(1, abs=4 / np.sqrt(600))


def test_coercive_field():
    B = np.linspace(-1, 1, 201)
    assert ob.coercive_field([*B, *-B], [*(B - 0.303), *(0.503 - B)]) == pytest.approx(0.403)
    with pytest.raises(ValueError, match="never changes sign"):
        ob.coercive_field(B, 2 + B)


def test_masked_samples_do_not_count():
    values = np.random.normal(size=200)
    masked = np.ma.masked_greater(np.insert(values, [5, 90], 1e6), 100)
    for estimator in (ob.mean, ob.binder_cumulant, ob.autocorrelation_time):
        assert estimator(masked) == estimator(values)
    assert ob.coercive_field([0, 1, 2, 3], np.ma.masked_equal([-1, 9, -1, 1], 9)) == 2.5


@pytest.mark.parametrize("level", [0.1, -3e-19, 1e20])
@pytest.mark.parametrize("ulps", [1, 30])
def test_a_series_may_be_constant_up_to_rounding(level, ulps):
    series = np.full(999, level)
    series[:7] += ulps * np.spacing(level)
    estimate = ob.mean(series)
    assert estimate.value / level == pytest.approx(1)
    assert np.isnan(estimate.error) if ulps == 1 else estimate.error < 1e-13 * abs(level)
    assert 0 <= ob.heat_capacity(series, abs(level) / hs.kB, 1).value < 1e-24
