"""Random calls, valid and not. After each, the simulation equals a twin built from a plain record
of what was asked, and direct pair sums.
"""

import copy
import warnings

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import hotspice_core as hs

MU, SHAPE = bf.moment_for(0.1), (4, 6)
SCALES = {"T": 300, "E_B": 2 * KT, "moment": MU}
TERMS = {
    "zeeman": (hs.ZeemanEnergy, {"magnitude": KT / MU, "angle": 1.0}),
    "dipolar": (hs.DipolarEnergy, {"prefactor": 1.0}),
    "exchange": (hs.ExchangeEnergy, {"J": 0.3 * KT}),
}
cells = st.tuples(st.integers(0, 3), st.integers(0, 5))
factors = st.sampled_from([0.5, 0.8, 1.3])
grids = st.integers(0, 9).map(lambda seed: np.random.default_rng(seed).uniform(0.5, 1.5, SHAPE))
names, terms = st.sampled_from(list(SCALES)), st.sampled_from(list(TERMS))


class Still(hs.Energy):
    """Adds nothing, but takes every run through Python."""

    def update(self):
        self.E, self.seen = np.zeros(SHAPE), self.mm.m.copy()


class Calls(RuleBasedStateMachine):
    @initialize(lattice=st.sampled_from(["IP_Square", "IP_Pinwheel", "OOP_Square"]))
    def build(self, lattice):
        self.build = lambda **keywords: getattr(hs.ASI, lattice)(A, nx=6, ny=4, **keywords)
        self.mm = self.build(energies=[], seed=1, **SCALES)
        self.values = {name: np.full(SHAPE, float(scale)) for name, scale in SCALES.items()}
        self.sites = self.mm.occupation == 1
        self.present, self.m = self.sites.copy(), self.mm.m.copy()
        self.terms, self.PBC, self.held = {}, False, {}

    def array(self, name):
        """One that has been held through earlier calls, if there is one."""
        return self.held[name] if name in self.held else getattr(self.mm, name)

    def writable(self, name):
        return np.ones(SHAPE, bool) if name == "T" else self.present

    @rule(name=st.sampled_from([*SCALES, "m", "occupation"]))
    def hold_or_drop(self, name):
        if self.held.pop(name, None) is None:
            self.held[name] = getattr(self.mm, name)

    @rule(name=names, factor=factors | grids)
    def assign(self, name, factor):
        setattr(self.mm, name, factor * SCALES[name])
        where = self.writable(name) | (np.ndim(factor) == 0)
        self.values[name] = np.where(where, factor * SCALES[name], self.values[name])
        self.held.pop(name, None)

    @rule(name=names, cell=cells, factor=factors)
    def edit(self, name, cell, factor):
        self.array(name)[cell] = factor * SCALES[name]
        if self.writable(name)[cell]:
            self.values[name][cell] = factor * SCALES[name]

    @rule(cell=cells)
    def flip(self, cell):
        self.array("m")[cell] *= -1
        self.m[cell] *= -1

    @rule(cell=cells)
    def remove_or_refill(self, cell):
        if self.sites[cell] and (self.present.sum() > 1 or not self.present[cell]):
            self.present[cell] ^= True
            self.m[cell] = self.array("occupation")[cell] = self.present[cell]

    @rule(PBC=st.booleans())
    def set_boundary(self, PBC):
        self.mm.PBC = self.PBC = PBC

    @rule(name=terms)
    def add_or_replace(self, name):
        kind, self.terms[name] = TERMS[name][0], dict(TERMS[name][1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            self.mm.add_energy(kind(**self.terms[name]))

    @rule(name=terms)
    def remove(self, name):
        if self.terms.pop(name, None):
            self.mm.remove_energy(name)

    @rule()
    def add_or_remove_a_python_term(self):
        self.mm.remove_energy("still") if self.mm.has_energy("still") else self.mm.add_energy(
            Still()
        )

    @rule(name=terms, factor=factors, grid=st.none() | grids, cell=cells)
    def change_term(self, name, factor, grid, cell):
        if name in self.terms:
            key, scale = next(iter(TERMS[name][1].items()))
            value = scale * (grid if name == "zeeman" and grid is not None else factor)
            setattr(self.mm.get_energy(name), key, value)
            if np.ndim(value):
                value[cell] = self.mm.get_energy(name).magnitude[cell] = 0
            self.terms[name][key] = value

    @rule(scheme=st.sampled_from(["Neel", "Metropolis"]), how=st.sampled_from(range(4)))
    def run(self, scheme, how):
        mm = self.mm
        mm.params.UPDATE_SCHEME, before = scheme, mm.switches
        (mm.update, mm.relax, mm.progress, lambda: list(mm.progress(1, 1, stepwise=True)))[how]()
        assert (np.count_nonzero(mm.m != self.m) + mm.switches - before) % 2 == 0
        self.m = mm.m.copy()

    @rule(factor=factors)
    def drive(self, factor):
        hs.protocols.drive(
            self.mm, [1e-10], B=factor * KT / MU, angle=2, T=300 * factor, MCsteps_max=4
        )
        self.terms["zeeman"] = {"magnitude": factor * KT / MU, "angle": 2}
        self.values["T"][:], self.m = 300 * factor, self.mm.m.copy()

    @rule()
    def go_on_with_a_copy(self):
        self.mm, self.held = copy.copy(self.mm), {}

    @rule(which=st.sampled_from(range(9)), name=names)
    def refused(self, which, name):
        mm, magnet = self.mm, tuple(np.argwhere(self.present)[0])

        def edit(name, value):
            self.array(name)[magnet] = value
            return mm.n

        calls = [
            lambda: setattr(mm, name, -np.ones(SHAPE)),
            lambda: edit(name, np.nan),
            lambda: edit("m", 0),
            lambda: edit("occupation", 2),
            lambda: setattr(mm, "dx", [A, A, A, A, A]),
            lambda: mm.add_energy(hs.ZeemanEnergy(np.full(SHAPE, np.inf))),
            lambda: mm.add_energy(hs.DipolarEnergy(decay_exponent=-900)),
            lambda: hs.protocols.drive(mm, [1], B=1, T=5, Q=-1),
            lambda: mm.progress(idx=(9, 9)),
        ]
        with pytest.raises((ValueError, IndexError)):
            calls[which]()

    @invariant()
    def equals_a_fresh_twin_and_pair_sums(self):
        mm = self.mm
        twin = self.build(
            PBC=self.PBC, energies=[TERMS[k][0](**v) for k, v in self.terms.items()], **self.values
        )
        twin.occupation, twin.m = self.present, self.m
        for name in ("m", "occupation", *SCALES):
            assert np.array_equal(getattr(mm, name), getattr(twin, name)), name
            assert np.array_equal(self.array(name), getattr(twin, name)), name
        assert (mm.n, mm.PBC, mm.m_avg) == (twin.n, twin.PBC, twin.m_avg)
        close = {"rtol": 0, "atol": 1e-9 * KT}
        np.testing.assert_allclose(mm.E_barrier(), twin.E_barrier(), **close)
        np.testing.assert_allclose(mm.E[mm.nonzero], bf.energies(twin), **close)
        np.testing.assert_allclose(mm.E_tot, bf.total_energies(twin, self.m[self.present]), **close)
        assert not mm.has_energy("still") or np.array_equal(mm.get_energy("still").seen, self.m)


TestCalls = Calls.TestCase
TestCalls.settings = settings(max_examples=80, stateful_step_count=30)
