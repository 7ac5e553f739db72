"""Simulations are freed when they are dropped, and what outlives them stays usable."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from brute_force import KT, A
from user_classes import RowCoupling

import hotspice_core as hs


class Masked(hs.ASI.OOP_Square):
    def _get_nearest_neighbors(self):
        return [[1, 0, 1]]


@pytest.fixture(autouse=True)
def without_the_collector():
    gc.disable()
    yield
    gc.enable()


def used(build):
    mm = build([hs.DipolarEnergy(), hs.ExchangeEnergy(KT), hs.ZeemanEnergy(), RowCoupling()])
    field = mm.get_energy("zeeman")
    field.magnitude = np.zeros(mm.shape)
    held = mm.m, mm.T, mm.occupation, field.magnitude
    mm.progress(MCsteps_max=1)
    next(mm.progress(stepwise=True))
    mm.domain_sizes()
    hs.io.RegionalOutputReader(1, 1, mm).read_state()
    hs.protocols.anneal(mm, 300, 200, 2)
    return mm, held


@pytest.mark.parametrize(
    "build",
    [
        lambda terms: hs.ASI.IP_Square(A, 5, energies=terms),
        lambda terms: Masked(A, 4, energies=terms),
        lambda terms: hs.ASI.FreeForm([0, A, 2 * A], [0, 0, 0], energies=terms),
        lambda terms: pickle.loads(pickle.dumps(Masked(A, 4, energies=terms))),
    ],
)
def test_a_dropped_simulation_is_freed_at_once(build):
    mm, held = used(build)
    remains = weakref.ref(mm), weakref.ref(mm._model.handle.engine)
    del mm
    assert [ref() for ref in remains] == [None, None] and held[1].max() == 200


def test_a_shared_term_keeps_only_its_last_engine():
    field = hs.ZeemanEnergy(np.ones((3, 3)))
    engines = [
        weakref.ref(hs.ASI.OOP_Square(A, 3, energies=[field])._model.handle.engine)
        for _ in range(4)
    ]
    assert [ref() is None for ref in engines] == [True, True, True, False]
    del field
    assert engines[-1]() is None


def test_terms_outlive_their_simulation():
    mm = hs.ASI.OOP_Square(A, 4, energies=[hs.DipolarEnergy(), RowCoupling()])
    dipolar, mine = mm.get_energy("dipolar"), mm.get_energy("rowcoupling")
    energies = dipolar.E_tot, mine.E.copy()
    del mm
    dipolar.prefactor = 2
    assert dipolar.E_tot == 2 * energies[0] and np.array_equal(mine.E, energies[1])
    with pytest.raises(AttributeError, match="has been dropped"):
        mine.update()
    again = hs.ASI.OOP_Square(A, 4, energies=[dipolar, mine])
    assert dipolar.mm is mine.mm is again and dipolar.E_tot == 2 * energies[0]


def test_a_stepwise_run_keeps_its_simulation():
    steps = hs.ASI.OOP_Square(A, 3, energies=[RowCoupling()]).progress(np.inf, 1, stepwise=True)
    assert len(list(steps)) == 9
