"""Energy terms that are shared, removed, nested or that refuse a change."""

import pickle
import threading

import numpy as np
import pytest
from brute_force import A
from edits import assign, edit, free_spins

import hotspice_core as hs


def test_a_field_array_stays_live_from_before_its_first_simulation_to_after_its_last():
    field = hs.ZeemanEnergy(np.ones((2, 2)))
    held = field.magnitude
    first, second = (
        hs.ASI.OOP_Square(A, 2, moment=1, pattern="uniform", energies=[field]) for _ in range(2)
    )
    held[0] = 3
    assert (first.E_tot, second.E_tot) == (-8, -8)
    second.remove_energy("zeeman")
    field.magnitude *= 2
    assert (first.E_tot, second.E_tot) == (-16, 0)


@pytest.mark.parametrize("kind", [hs.ExchangeEnergy, hs.ZeemanEnergy, hs.DiMonopolarEnergy])
def test_a_removed_term_leaves_no_trace(kind):
    mm, twin = (hs.ASI.IP_Square(A, 21, pattern="random", seed=1) for _ in range(2))
    mm.add_energy(term := kind(1))
    mm.remove_energy(kind.__name__)
    assert mm.relax() == twin.relax() > 0 and mm.progress() == twin.progress()
    with pytest.raises(ValueError, match="not part of a simulation"):
        _ = term.E


def test_a_shared_term_troubles_an_earlier_simulation_only_when_that_is_used():
    field = hs.ZeemanEnergy()
    small, large = (
        hs.ASI.OOP_Square(A, n, moment=1, pattern="uniform", energies=[field]) for n in (2, 3)
    )
    field.magnitude = np.ones((3, 3))
    for _ in range(2):
        with pytest.raises(ValueError, match="must have shape"):
            _ = small.E_tot
    field.magnitude = 2
    assert (small.E_tot, large.E_tot) == (-8, -18)


def test_threads_may_share_a_term():
    field = hs.ZeemanEnergy()
    pair = [hs.ASI.OOP_Square(A, 4, energies=[field]) for _ in range(2)]

    def work(mm):
        for _ in range(20):
            hs.protocols.field_sweep(mm, [0, 1e-3])

    threads = [threading.Thread(target=work, args=(mm,), daemon=True) for mm in pair]
    for action in (threading.Thread.start, lambda thread: thread.join(100)):
        list(map(action, threads))
    assert all(mm.MCsteps > 0 for mm in pair) and not any(t.is_alive() for t in threads)


class Bias(hs.Energy):
    def _initialize(self):
        if self.mm.PBC or self.mm.x[1] > A:
            raise ValueError("only as built")

    def update(self):
        self.E = -self.mm.m


class Doubled(hs.Energy):
    def _initialize(self):
        self.inner = Bias()
        self.inner.initialize(self.mm)

    def update(self):
        self.inner.update()
        self.E = 2 * self.inner.E


class Fussy(hs.ZeemanEnergy):
    def initialize(self, mm):
        super().initialize(mm)
        raise ValueError("only as built")


@pytest.mark.parametrize(
    "change",
    [assign("PBC", True), edit("dx", slice(None), 2 * A), lambda mm: mm.add_energy(Fussy(5))],
)
def test_a_terms_own_refusal_changes_nothing(change):
    mm = free_spins()
    mm.add_energy(Bias())
    with pytest.raises(ValueError, match="only as built"):
        change(mm)
    assert (mm.PBC, mm.x[1], mm.dx[0], mm.E_tot, mm.get_energy("zeeman").magnitude) == (
        False,
        A,
        A,
        -24,
        1,
    )


def test_a_term_within_a_term_follows_a_copy():
    mm = hs.ASI.OOP_Square(A, 2, pattern="uniform", energies=[Doubled()])
    twin, alone = (
        pickle.loads(pickle.dumps(mm)),
        pickle.loads(pickle.dumps(mm.get_energy("doubled"))),
    )
    twin.m *= -1
    alone.update()
    assert (mm.E_tot, twin.E_tot, alone.E_tot) == (-8, 8, -8)
