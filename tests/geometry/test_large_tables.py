"""All that is done with a large free-form array, other than running it."""

import numpy as np
import pytest
from brute_force import A

import hotspice_core as hs
from hotspice_core import observables, plottools
from hotspice_core.ASI import FreeForm, _freeform

SIZE = 231  # 26,680 magnets, which is over every limit for drawing islands or taking all pairs


@pytest.fixture(scope="module")
def lattice():
    """Square ice in domains some ten cells wide."""
    mm = hs.ASI.IP_Square(A, SIZE, pattern="AFM", energies=[])
    blocks = np.random.default_rng(1).choice([-1, 1], (12, 12))
    mm.m = mm.m * np.kron(blocks, np.ones((20, 20)))[:SIZE, :SIZE]
    return mm


@pytest.fixture(scope="module")
def rows(lattice):
    table = np.column_stack(
        [
            grid[lattice.nonzero]
            for grid in (lattice.xx / A, lattice.yy / A, lattice.angles, lattice.m)
        ]
    )
    return ["x,y,angle,state", *(",".join(map(repr, row)) for row in table.tolist())]


def read(rows, folder):
    (folder / "large.csv").write_text("\n".join(rows))
    return FreeForm.from_csv(folder / "large.csv", length_unit=A, angle_unit="rad", energies=[])


@pytest.fixture(scope="module")
def free(rows, tmp_path_factory):
    return read(rows, tmp_path_factory.mktemp("table"))


def test_vertices_domains_and_neighbours_are_those_of_the_lattice(lattice, free):
    assert np.array_equal(free.m[0], lattice.m[lattice.nonzero])
    assert np.array_equal(
        observables.vertex_populations(free), observables.vertex_populations(lattice)
    )
    assert np.array_equal(free.domain_sizes(), lattice.domain_sizes())
    for shell in (1, 2):
        assert free.correlation_NN(shell) == pytest.approx(lattice.correlation_NN(shell), abs=1e-9)


def test_correlations_from_a_sample_are_those_of_all_pairs(lattice, free):
    """Each of 400 origins gives a value within ±1, so their mean has an error of at most 0.05."""
    (r, sampled), (all_r, exact) = map(observables.correlation_function, (free, lattice))
    np.testing.assert_allclose(r[:10], all_r[:10], rtol=1e-9)
    assert np.abs(sampled - exact[: len(r)])[:10].max() < 4 * 0.05 < np.ptp(exact[1:10])
    assert free.correlation_length() == pytest.approx(lattice.correlation_length(), rel=0.25)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0.5,0,0,1", "coincides with the one on line 2"),
        ("1,1e,0,1", "y must be a number"),
        ('"7,5",1,0,1', "mixes decimal"),
        ("1,1e999,0,1", "finite"),
    ],
)
def test_a_fault_late_in_a_table_is_named_by_its_line(rows, row, cause, tmp_path):
    with pytest.raises(ValueError, match=f"line 25001: .*{cause}"):
        read([*rows[:25_000], row, *rows[25_000:]], tmp_path)


def test_too_many_rows_are_refused_unread(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(_freeform, "MOST_SCATTERED", 25_000)
    with pytest.raises(MemoryError, match="more rows than the limit of 25000"):
        read([*rows[:5], "broken", *rows[5:]], tmp_path)
    assert read([row + "\n" for row in rows[:25_001]], tmp_path).n == 25_000


def test_a_map_shows_each_part_in_its_place(free):
    state = np.where(free.xx > 0.3 * free.x_max, 1, -1) * free._model.order()
    image = plottools.show_domains(free, state, show=False).axes[0].images[0]
    values, (left, right, _, _) = image.get_array(), image.get_extent()
    x = np.linspace(left, right, 2 * values.shape[1] + 1)[1::2]
    clear = np.abs(x - 0.3 * free.x_max) > 2 * A
    assert values.count() > 5000
    assert np.abs(values - np.sign(x - 0.3 * free.x_max))[:, clear].max() < 1e-9


@pytest.mark.parametrize("name", ["m", "vertices", "charges", "xmcd", "mfm", "energy", "lattice"])
def test_no_picture_draws_every_island(free, name):
    figure = getattr(plottools, f"show_{name}")(free, show=False)
    figure.canvas.draw()
    axes = figure.axes[0]
    assert axes.images or 100 < len(axes.collections[0].get_offsets()) < 5000


def test_measured_positions_in_a_random_state_are_not_correlated(lattice):
    made = FreeForm.from_magnets(
        lattice, position_std=0.01 * A, angle_std=0.02, energies=[], seed=2
    )
    bare = FreeForm(made.xx, made.yy, made.angles, pattern="random", energies=[], seed=3)
    assert bare.correlation_length() < 0.7 * A
