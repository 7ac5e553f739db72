"""Free-form arrays without a table of pairs, against those with one and against direct sums."""

import contextlib

import numpy as np
import pytest
from brute_force import A
from hypothesis import strategies as st

import hotspice_core as hs
from hotspice_core import _core

MOMENT = 1e-15
NEIGHBOUR_FIELD = 1e-7 * MOMENT / A**3
B_K = 300 * NEIGHBOUR_FIELD
SHAPES = ["square", "strip", "line", "holes", "clusters", "outlier", "mixed"]
LAWS = ["dipoles", "second order", "dumbbells", "upright", "both", "cut off"]

samples = st.fixed_dictionaries(
    {
        "shape": st.sampled_from(SHAPES),
        "law": st.sampled_from(LAWS),
        "relief": st.sampled_from(["flat", "flat", "layers", "rough", "tilted", "thick"]),
        "periodic": st.sampled_from([False, False, True, "ewald"]),
        "seed": st.integers(0, 1000),
    }
)


@contextlib.contextmanager
def most_dense(count):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_core, "MOST_DENSE", count)
        yield


def places(shape, count, rng):
    """In units of A, no two of them closer than 0.5, or 0.17 in the fine part of "mixed"."""
    width = {"strip": 5, "line": 1}.get(shape, int(np.sqrt(count)))
    x, y = np.divmod(np.arange(count), width) + rng.uniform(-0.25, 0.25, (2, count))
    if shape == "holes":
        kept = np.sin(x / 5) * np.sin(y / 4) < 0.4
        x, y = x[kept], y[kept]
    if shape == "clusters":
        x, y = x + 900 * (x > x.mean()), y + 300 * (x > x.mean())
    if shape == "outlier":
        x[0], y[0] = -2e4, 1e4
    if shape == "mixed":
        x, y = np.where(x < x.mean(), (x / 3, y / 3), (x, y))
    order = rng.permutation(len(x))
    return x[order], y[order]


def sample(
    count, dense, shape="square", law="dipoles", relief="flat", periodic=False, seed=1, **more
):
    rng = np.random.default_rng(seed)
    x, y = places(shape, count, rng)
    z = {
        "layers": 0.4 * rng.integers(0, 2, len(x)),
        "rough": rng.normal(0, 0.1, len(x)),
        "thick": rng.uniform(0, 12, len(x)),
    }.get(relief, 0)
    length = (0.1 if shape == "mixed" else 0.35) * A
    dumbbells = hs.DiMonopolarEnergy(
        d=length * rng.uniform(0.7, 1, (1, len(x))), small_d=length / 2
    )
    terms = {
        "dumbbells": [dumbbells],
        "both": [dumbbells, hs.DipolarEnergy(prefactor=0.5)],
        "cut off": [hs.DipolarEnergy(cutoff_range=4.2 * A)],
    }.get(law, [hs.DipolarEnergy()])
    keywords = {
        "z": z * A,
        "tilt": rng.uniform(-1.5, 1.5, len(x)) if relief == "tilted" and law != "upright" else None,
        "box": ((np.ptp(x) + 0.9) * A, (np.ptp(y) + 0.9) * A),
        "PBC": periodic,
        "energies": terms,
        "major_axis": length * (law in ("second order", "upright")),
        "moment": MOMENT,
        "E_B": MOMENT * B_K / 2,
        "E_B_std": 0.05,
        "pattern": "random",
        "seed": seed,
    }
    angles = None if law == "upright" else rng.uniform(0, 2 * np.pi, len(x))
    with most_dense(10**6 if dense else 20):
        return hs.ASI.FreeForm(x * A, y * A, angles, **keywords | more)


def twins(count, case, **more):
    """Without a table and with one, whose sums over all images are slow."""
    if case["periodic"] == "ewald":
        count = 30 if case["shape"] == "line" else 70
    return [sample(count, dense, **case, **more) for dense in (False, True)]


def strongest_pair(mm):
    """At most the energy of the strongest pair [J]."""
    return max(abs(term.get_NN_interaction()) for term in mm._model.terms.list)


def switches_of(run):
    return np.column_stack([run[f"event_{key}"] for key in ("iy", "ix", "step")]).tolist()


def assert_same_energies(mm, reference):
    limit = 1e-7 * MOMENT * NEIGHBOUR_FIELD
    assert np.abs(mm.E - reference.E).max() < limit
    assert not mm.in_plane or np.abs(mm.E_perp - reference.E_perp).max() < limit
