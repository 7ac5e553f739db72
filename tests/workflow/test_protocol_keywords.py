"""What `help()` says of a protocol is true: its keywords, their defaults, and its Dataset."""

import inspect
import re

import numpy as np
import pytest
import xarray as xr
from numpydoc.docscrape import NumpyDocString

import hotspice_core as hs
from hotspice_core import protocols

# These runs are too short for good statistics, and say so.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
every_protocol = pytest.mark.parametrize("name", protocols.__all__)

SHAPE = 5, 5
ARGUMENTS = {
    "ac_susceptibility": (1e-4, [50, 100], 300, None, 2, 0),
    "anneal": (320, 280, 3),
    "demagnetize": (1e-3, 1, 3),
    "drive": ([0.5, 1, 2], 1e-4, 0.3, 300),
    "field_sweep": ([0, 1e-3, -1e-3],),
    "forc": (1e-3, None, 3),
    "hysteresis": (1e-3, None, 3),
    "parallel_tempering": ([300, 400], 4),
    "record": (3,),
    "temperature_sweep": ([400, 300], 4),
    "zfc_fc": (1e-4, 280, 320, 100, None, 2),
}
EQUILIBRIUM = "parallel_tempering", "temperature_sweep"
KEYWORDS = {
    "t_max": 0.5,
    "MCsteps_max": 2,
    "observables": ["E_tot", "correlation_NN"],
    "snapshots": 1,
    "events": True,
    "progress": False,
    "tilt": 0.1,
    "field_pattern": np.full(SHAPE, 0.5),
    "angle_pattern": np.full(SHAPE, 0.1),
    "moment_scale": lambda T: 0.9,
    "rule": hs.StonerWohlfarth(0.01, nucleation_moment=2e-17),
    "attempt_freq": 1e9,
    "time_resolution": 1e-4,
    "Q": 0.5,
    "r": 1e-6,
    "order": "staggered",
}
"""A valid value of each shared keyword, other than its default."""
IDLE = {
    "ac_susceptibility": {"Q", "r"},
    "zfc_fc": {"Q", "r"},
    "parallel_tempering": {"attempt_freq"},
}
"""Accepted but not shown, since they have no effect."""


def sample(name, batches=False):
    """With `batches`, it is a Metropolis run on an array that is large enough for Q to matter."""
    size, moment = (25, 3e-17) if batches else (SHAPE[0], 1e-17)
    mm = hs.ASI.IP_Square(600e-9, size, E_B=1e-19, moment=moment, seed=1)
    mm.params.UPDATE_SCHEME = "Metropolis" if batches or name in EQUILIBRIUM else "Neel"
    return mm


def run(name, mm=None, **keywords):
    return getattr(protocols, name)(
        sample(name) if mm is None else mm, *ARGUMENTS[name], **keywords
    )


def defaults_of(name):
    parameters = inspect.signature(getattr(protocols, name)).parameters.values()
    assert all(p.kind is not p.VAR_KEYWORD for p in parameters)
    return {p.name: p.default for p in list(parameters)[1 + len(ARGUMENTS[name]) :]}


def shown_keywords(name):
    return {key: value for key, value in KEYWORDS.items() if key in defaults_of(name)}


@every_protocol
def test_a_shown_default_changes_nothing(name):
    defaults = defaults_of(name)
    for batches in {False, "Q" in defaults}:
        plain = run(name, sample(name, batches))
        for key, default in defaults.items():
            given = run(name, sample(name, batches), **{key: default})
            if key not in plain.attrs:  # Attributes note which keywords of update() were given.
                given.attrs.pop(key, None)
            xr.testing.assert_identical(given, plain)


@every_protocol
def test_the_shown_keywords_are_those_that_it_takes(name):
    shown = shown_keywords(name)
    for key, value in KEYWORDS.items():
        if key in shown:
            run(name, **{key: value})
        elif key in IDLE.get(name, ()):
            xr.testing.assert_equal(run(name, **{key: value}), run(name))
        else:
            with pytest.raises((TypeError, ValueError), match=key):
                run(name, **{key: value})


def datasets(name):
    """Runs that hold, between them, all that the protocol can record."""
    keywords = shown_keywords(name)
    keywords.pop("rule", None)
    yield run(name, **keywords)

    x, y = 600e-9 * np.indices((3, 3)).reshape(2, -1)
    tilted = hs.ASI.FreeForm(
        x, y, np.zeros(9), z=1e-8 * np.arange(9), tilt=0.3, E_B=1e-19, moment=1e-17, seed=1
    )
    tilted.params.UPDATE_SCHEME = sample(name).params.UPDATE_SCHEME
    yield run(name, tilted, snapshots=1)
    if name == "parallel_tempering":
        return

    def remove_a_magnet(mm):
        mm.occupation[0, 1] = 0
        return 0

    yield run(name, observables=remove_a_magnet).drop_vars("remove_a_magnet")
    yield run(name, hs.Ensemble(sample(name), 2, seed=1))
    if "time_resolution" in keywords:
        points = int(run(name)["step"].max()) + 1
        count = 2 if name == "ac_susceptibility" else points  # There it is one per frequency.
        yield run(name, time_resolution=np.linspace(1e-5, 1e-4, count))


@every_protocol
def test_the_docstring_lists_the_dataset_with_its_units(name):
    (returns,) = NumpyDocString(getattr(protocols, name).__doc__)["Returns"]
    text = "\n".join(returns.desc)
    entries = re.split(r"\n\n|\n(?=- )", text)
    found = {}
    for dataset in datasets(name):
        found |= {key: value.attrs.get("units", "1") for key, value in dataset.variables.items()}
    for key, units in found.items():
        unit = "" if units == "1" else f"[{units.replace('^2', '²')}]"
        assert any(f"``{key}``" in entry and unit in entry for entry in entries), (key, unit)

    heads = [entry.partition(":")[0] for entry in entries if entry.startswith("- ")]
    listed = set(re.findall(r"``(\w+)``", " ".join(heads)))
    assert listed <= {*found, "t_origin"}  # That is nearly always an attribute.


def test_a_wrong_keyword_is_named_beside_the_right_one():
    mm = hs.ASI.OOP_Square(1e-6, 3, params=hs.SimParams(UPDATE_SCHEME="Metropolis"))
    with pytest.raises(TypeError, match="did you mean 'snapshots'"):
        hs.protocols.record(mm, 1, snapshot=1)
    with pytest.raises(TypeError, match="equilibrate and MCsteps, and not t_max"):
        hs.protocols.temperature_sweep(mm, 300, t_max=1)
