"""The model written out plainly in NumPy, from positions and angles alone, and shared set-ups."""

import itertools
import subprocess
import sys
import textwrap

import numpy as np

import hotspice_core as hs
from hotspice_core import _core

A = 1e-6
KT = hs.kB * 300
IN_PLANE = [
    "IP_Ising",
    "IP_Square",
    "IP_Square_Open",
    "IP_Pinwheel",
    "IP_Pinwheel_LuckyKnot",
    "IP_Kagome",
    "IP_Triangle",
    "IP_Cairo",
    "IP_Shakti",
]
LATTICES = [*IN_PLANE, "OOP_Square", "OOP_Triangle", "OOP_Honeycomb", "OOP_Cairo"]


def moment_for(coupling):
    """The moment at which upright dipoles A apart have `coupling` times kT."""
    return float(np.sqrt(coupling * KT * A**3 / 1e-7))


def metropolis(**settings):
    return hs.SimParams(UPDATE_SCHEME="Metropolis", **settings)


def by_cells(name, cells_x, cells_y, **keywords):
    lattice = getattr(hs.ASI, name)
    cell = lattice(A, 10, energies=[], seed=0).unitcell
    return lattice(A, nx=cells_x * cell.x, ny=cells_y * cell.y, **keywords)


def force_path(mm, path):
    mm._model.handle.engine.set_path(getattr(_core.Path, path.upper()))
    return mm


def python(code, *arguments, wait=True, **options):
    """Runs code in a new process, and returns its output; or the process, without `wait`."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    if not wait:
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=200, check=False, **options
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def separations(mm, images=1):
    """Yields, per periodic image, the vectors from j to i and which of them count."""
    points = np.column_stack([mm.xx[mm.nonzero], mm.yy[mm.nonzero]])
    box = np.array(mm._model.geometry.layout.box)
    shifts = range(-images, images + 1) if mm.PBC else [0]
    for shift in itertools.product(shifts, shifts):
        r = points[:, None] - points + box * shift
        counts = (
            (np.abs(r) < box * (1 - 1e-9)).all(axis=-1)
            if mm.PBC is True
            else np.ones(r.shape[:2], bool)
        )
        counts &= np.abs(r).sum(axis=-1) > 0
        yield np.where(counts[..., None], r, 1.0), counts


def axes(mm, across=False):
    angles = mm.angles[mm.nonzero] + across * np.pi / 2
    return np.column_stack([np.cos(angles), np.sin(angles)])


def dipole_law(mm, term, r, across):
    length = np.linalg.norm(r, axis=-1)
    inertia = ((mm.major_axis / 2) ** 2 + (mm.minor_axis / 2) ** 2) / 4
    if mm.in_plane:
        a, b = axes(mm, across), axes(mm)
        radial = (a[:, None] * r).sum(-1) * (b * r).sum(-1) / length**2
        shape = a @ b.T - 3 * radial + 1.5 * inertia * (a @ b.T - 5 * radial) / length**2
    else:
        shape = (1 + 4.5 * inertia / length**2) * (not across)
    return (
        1e-7
        * term.prefactor
        * shape
        * length**term.decay_exponent
        * (length <= term.cutoff_range * (1 + 1e-12))
    )


def dumbbell_law(mm, term, r, across):
    a, b = axes(mm, across) * (term.small_d if across else term.d) / 2, axes(mm) * term.d / 2
    signs = itertools.product((1, -1), repeat=2)
    return (
        1e-7
        * term.prefactor
        / term.d**2
        * sum(s * t / np.linalg.norm(r + s * a[:, None] - t * b, axis=-1) for s, t in signs)
    )


def neighbour_counts(mm):
    """How often j is a nearest neighbour of i, by the shortest distance on the infinite lattice."""
    large = by_cells(type(mm).__name__, 2, 2, energies=[], seed=0) if mm.a else mm
    shortest = min(np.linalg.norm(r, axis=-1)[counts].min() for r, counts in separations(large))
    return sum(
        counts & (np.linalg.norm(r, axis=-1) < shortest * 1.000001) for r, counts in separations(mm)
    )


def pair_matrix(mm, across=False, images=1):
    """J[i, j] such that E_i = s_i sum_j J[i, j] s_j, without the applied field."""
    moments, total = mm.moment[mm.nonzero], np.zeros((mm.n, mm.n))
    for name, law in (("dipolar", dipole_law), ("dimonopolar", dumbbell_law)):
        if term := mm.get_energy(name):
            total += np.outer(moments, moments) * sum(
                law(mm, term, r, across) * counts for r, counts in separations(mm, images)
            )
    if term := mm.get_energy("exchange"):
        total -= (
            term.J
            * neighbour_counts(mm)
            * (axes(mm, across) @ axes(mm).T if mm.in_plane else not across)
        )
    return total


def field_vector(mm, across=False):
    """h[i] such that the Zeeman energy is s_i h[i]."""
    term = mm.get_energy("zeeman")
    if term is None:
        return np.zeros(mm.n)
    projection = np.cos(term.angle - mm.angles - across * np.pi / 2) if mm.in_plane else not across
    return (-mm.moment * term.magnitude * projection)[mm.nonzero]


def energies(mm, spins=None, across=False):
    spins = mm.m[mm.nonzero] if spins is None else spins
    return spins * (spins @ pair_matrix(mm, across).T + field_vector(mm, across))


def total_energies(mm, spins):
    return 0.5 * (energies(mm, spins) + spins * field_vector(mm)).sum(axis=-1)


def all_states(n):
    return 1.0 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)


def state_numbers(mm, grids):
    return (grids[(..., *mm.nonzero)] < 0) @ (1 << np.arange(mm.n))


def boltzmann(mm, T=300):
    """All states, their energies, and their probabilities."""
    states = all_states(mm.n)
    E = total_energies(mm, states)
    weights = np.exp(-(E - E.min()) / (hs.kB * T))
    return states, E, weights / weights.sum()


def rates(mm, spins=None):
    """Two-channel Néel rates [Hz] under the default barrier model."""
    E, tilt = energies(mm, spins), mm.m_perp_factor * energies(mm, spins, across=True)
    barriers = [np.maximum(-2 * E, mm.E_B[mm.nonzero] + sign * tilt - E) for sign in (1, -1)]
    return 0.5e10 * np.exp(-np.array(barriers) / mm.kBT[mm.nonzero]).sum(axis=0)


def assert_mean(series, expected, resolves):
    """The mean is within four standard errors, from 40 blocks, and those are below `resolves`."""
    blocks = np.array([block.mean() for block in np.array_split(np.asarray(series, float), 40)])
    error = blocks.std(ddof=1) / np.sqrt(40)
    assert error < resolves
    assert abs(blocks.mean() - expected) < 4 * error, (blocks.mean(), expected, error)


def assert_counts(observed, expected):
    """Chi-square of independent counts, within four of its standard deviations."""
    observed, expected = np.ravel(observed), np.ravel(expected)
    common = expected >= 10
    observed = np.append(observed[common], observed[~common].sum())
    expected = np.append(expected[common], expected[~common].sum() + 1e-9)
    assert common.sum() >= 2
    chi_square = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
    assert chi_square < len(expected) + 4 * np.sqrt(2 * len(expected))
