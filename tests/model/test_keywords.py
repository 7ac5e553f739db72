"""A signature shows exactly the keywords that are taken, with their true defaults."""

import inspect
import pickle
import re

import numpy as np
import pytest

import hotspice_core as hs
from hotspice_core._base.docstrings import Shared
from hotspice_core._model.keywords import CopyKeywords, RunKeywords, TableKeywords, describe_run

A = 500e-9
BARE = {"nx": 4, "ny": 4, "dx": A, "dy": A}
SPECIAL = {
    hs.Magnets: BARE,
    hs.ASI.IP_ASI: BARE,
    hs.ASI.OOP_ASI: BARE,
    hs.ASI.FreeForm: {"x": [0, A, 0], "y": [0, 0, A], "angles": [0, 1, 2]},
    hs.ASI.Tiling: {"x": [0, A], "y": [0, A], "angles": [0, 1], "period": 2 * A, "n": 2},
    hs.ASI.Network: {"vertices": [(0, 0, 0), (A, 0, 0), (A, A, A)], "edges": [(0, 1), (1, 2)]},
}
KINDS = list(dict.fromkeys([hs.Magnets, *(getattr(hs.ASI, name) for name in hs.ASI.__all__)]))
lattices = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)


def needed(kind):
    return SPECIAL.get(kind, {"a": A, "n": 6})


def shown(function):
    return inspect.signature(function).parameters


def defaults(function):
    return {name: p.default for name, p in shown(function).items() if p.default is not p.empty}


def offered(call):
    """The names that are listed when a keyword is unknown."""
    with pytest.raises((TypeError, ValueError), match="unknown") as error:
        call(no_such_keyword=1)
    return set(re.search("choose from (.*)", str(error.value))[1].split(", "))


def outcome(build):
    """All that a new simulation holds, and where a short run takes it."""
    np.random.seed(0)
    mm = build()
    return pickle.dumps(mm), mm.progress(), mm.m.tolist()


@lattices
def test_a_lattice_shows_every_keyword_that_it_offers(kind):
    """If a new parameter per magnet fails here, give it a type and an entry in keywords.py."""
    assert offered(lambda **wrong: kind(**needed(kind), **wrong)) <= shown(kind).keys()
    assert all(p.kind is not p.VAR_KEYWORD for p in shown(kind).values())
    assert all(re.search(rf"^(\w+, )*{k}(, \w+)* : ", kind.__doc__, re.M) for k in shown(kind))


@lattices
def test_a_lattice_refuses_the_keywords_that_only_others_show(kind):
    for name in {name for other in KINDS for name in shown(other)} - shown(kind).keys():
        with pytest.raises(TypeError, match=rf"\b{name}\b"):
            kind(**needed(kind), **{name: None})


@lattices
def test_the_defaults_of_a_lattice_change_nothing(kind):
    expected = outcome(lambda: kind(**needed(kind)))
    for name, default in defaults(kind).items():
        given = {name: default} | needed(kind)
        assert outcome(lambda given=given: kind(**given)) == expected, name


def test_the_other_constructors_of_a_free_form_are_typed_with_its_keywords():
    taken = shown(hs.ASI.FreeForm).keys() - {"x", "y", "angles"}
    assert CopyKeywords.__annotations__.keys() == taken
    assert TableKeywords.__annotations__.keys() == taken - {"islands"}


@pytest.mark.parametrize("scheme", ["Neel", "Metropolis"])
@pytest.mark.parametrize("members", [None, 2])
def test_the_keywords_of_a_run(scheme, members):
    def start():
        params = hs.SimParams(UPDATE_SCHEME=scheme)
        mm = hs.ASI.IP_Square(A, 9, moment=1e-17, params=params, seed=1)
        return mm if members is None else hs.Ensemble(mm, members, seed=1)

    plain, explicit = start(), start()
    assert offered(plain.progress) <= shown(plain.progress).keys()
    assert np.array_equal(plain.progress(), explicit.progress(**defaults(explicit.progress)))
    assert np.array_equal(plain.m, explicit.m)


def test_the_settings_of_sim_params():
    assert offered(hs.SimParams) == shown(hs.SimParams).keys()
    assert hs.SimParams(**defaults(hs.SimParams)) == hs.SimParams()


def test_a_docstring_overrides_shared_entries_and_loses_none_of_its_own():
    def run(**given):
        """Runs.

        Parameters
        ----------
        Q : float, default 0.5
            Its own.
        misspelt : int
            For the check of the docstrings to find.
        """

    run.__annotations__ = {"given": f"Unpack[{RunKeywords.__name__}]"}
    Shared("", base=describe_run)(run)
    own, _, others = run.__doc__.partition("Other Parameters")
    assert defaults(run)["Q"] == 0.5 and defaults(run)["r"] == 0
    assert "Its own." in own and "misspelt" in own and "\nr : " in others and "Q : " not in others
