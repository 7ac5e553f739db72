"""A folder resumes its own sweep in any process, and refuses every other."""

import collections
import dataclasses
import fractions
import functools
import os
import pathlib
import types

import brute_force as bf
import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr

import hotspice_core as hs
from hotspice_core import sweeps

HEADER = """
import dataclasses, enum, functools, logging, numpy as np, hotspice_core as hs
from numpy.random import random
constants = {}
"""
# In each job, the digit at @ changes the result.
JOBS = {
    "default": "def job(x, k=@): return k",
    "keyword default": "def job(x, *, k=[@]): return k[0]",
    "comprehension": "K = @\ndef job(x): return sum(K for _ in [0])",
    "inner function": "K = @\ndef job(x): return (lambda: lambda: K)()()",
    "containers": "K = {'a': [{@}], 'b': {'u', 'v', 'w'}}\ndef job(x): return max(K['a'][0])",
    "long array": "K = np.zeros(5000); K[2500] = @\ndef job(x): return K.sum()",
    "helper": "def f(n): return f(n - 1) if n else @\ndef job(x): return f(2)",
    "cached helper": "@@functools.cache\ndef f(): return @\ndef job(x): return f()",
    "one of two lambdas": "job = [0, lambda x: 1, lambda x: 2][@]",
    "partial": "job = functools.partial(lambda k, x: k[0], [@])",
    "bound method": "class C:\n def run(self, x): return self.k\nc = C(); c.k = @; job = c.run",
    "callable": "class B:\n k = property(lambda s: @)\nclass C(B):\n __call__ = lambda s, x: s.k\n"
    "job = C()",
    "slots": "class C: __slots__ = ('k',)\nc = C(); c.k = @\ndef job(x): return c.k",
    "enum": "class E(enum.Enum): K = @\ndef job(x): return E.K.value",
    "dataclass with a function": "@@dataclasses.dataclass\nclass C: f: object\n"
    "constants['c'] = C(lambda: @)\ndef job(x, c): return c.f()",
    "generator": "constants['g'] = np.random.default_rng(@)\ndef job(x, g): return g.random()",
    "global simulation": "mm = hs.ASI.OOP_Square(1, 2, T=@)\ndef job(x): return mm.T_avg",
    "one spin": "mm = hs.ASI.OOP_Square(1, 4); mm.m[0, @] *= -1\n"
    "constants['mm'] = mm\ndef job(x, mm): return mm.m[0, 1]",
    "order of a dict": "D = dict([(1, 0), (2, 0)][::3 - 2 * @])\ndef job(x): return [*D][0]",
    "hidden default": "class C: k = 2\nc = C()\nif @ == 1: c.k = None\ndef job(x): return c.k or 1",
    "C method": "f = [0, np.ndarray.min, np.ndarray.max][@]\ndef job(x): return f(np.eye(2))",
    "text or number": "K = [0, 0.5, '0.5'][@]\ndef job(x): return isinstance(K, str)",
    "archive": "import io; np.savez(f := io.BytesIO(), k=@); f.seek(0); data = np.load(f)\n"
    "def job(x): return data['k']",
    "bystanders": "log = logging.getLogger()\ndef job(x): log.debug(random()); return @",
}


def build(name, digit):
    scope = {"__name__": "__main__"}
    code = JOBS[name].replace("@@", "\1").replace("@", str(digit)).replace("\1", "@")
    exec(HEADER + code, scope)
    return scope["job"], {"x": [1]} | scope["constants"]


@pytest.mark.parametrize("name", JOBS)
def test_a_changed_job_is_refused(name, tmp_path):
    first, second = (sweeps.run(*build(name, digit), seed=1, workers=1) for digit in (1, 2))
    assert first["result"].item() != second["result"].item()
    sweeps.run(*build(name, 1), folder=tmp_path, seed=1, workers=1)
    with pytest.raises(ValueError, match="different sweep"):
        sweeps.run(*build(name, 2), folder=tmp_path, workers=1)


def test_the_same_jobs_resume_in_another_process(tmp_path):
    code = """
    import sys
    from test_sweep_identity import JOBS, build, sweeps
    ballast = [object() for _ in range(int(sys.argv[2]))]
    for name in JOBS:
        print(sweeps.run(*build(name, 1), folder=f"{sys.argv[1]}/{name}", workers=1)["seed"].item())
    """
    path = os.pathsep.join(
        [*map(os.path.dirname, (__file__, bf.__file__)), os.environ.get("PYTHONPATH", "")]
    )
    first, second = (
        bf.python(code, tmp_path, n, env=os.environ | {"PYTHONHASHSEED": n, "PYTHONPATH": path})
        for n in ("1", "999")
    )
    assert first == second and len(set(first.split())) == len(JOBS)


@pytest.mark.parametrize(
    "job",
    [
        "import mine\ndef job(x): return mine.f()",
        "import mine\ndef read(module): return module.K\ndef job(x): return read(mine)",
        "def job(x):\n import outer\n return outer.mine.f()",
    ],
)
def test_the_users_other_modules_count(job, tmp_path):
    code = (
        job
        + """
import hotspice_core as hs
try:
    print(hs.sweeps.run(job, {"x": [1]}, folder="sweep", workers=1)["result"].item())
except ValueError as error:
    print(error)
"""
    )
    outputs = []
    (tmp_path / "outer.py").write_text("import os, mine")
    for value in (1, 1, 22):
        (tmp_path / "mine.py").write_text(f"K = {value}\ndef f(): return K")
        outputs.append(bf.python(code, cwd=tmp_path).strip())
    assert outputs[:2] == ["1", "1"] and "different sweep" in outputs[2]


def test_a_job_may_fill_a_cache(tmp_path):
    calls = []

    def job(x):
        calls.append(x)
        return x

    for _ in range(2):
        sweeps.run(job, {"x": [1, 2]}, folder=tmp_path, workers=1)
    assert calls == [1, 2]


def test_the_name_in_a_refusal_resumes_an_edited_job(tmp_path):
    sweeps.run(*build("helper", 1), folder=tmp_path, workers=1)
    with pytest.raises(ValueError, match="job's f changed") as refusal:
        sweeps.run(*build("helper", 2), folder=tmp_path, workers=1)
    name = eval(str(refusal.value).partition("name=")[2].partition(" if the job")[0])
    for _ in range(2):
        result = sweeps.run(*build("helper", 2), folder=tmp_path, workers=1, name=name)
        assert result["result"].item() == 1
    with pytest.raises(ValueError, match="parameter x changed"):
        sweeps.run(build("helper", 2)[0], {"x": [2]}, folder=tmp_path, workers=1, name=name)


def scaled(x, k=1):
    return k * x


def test_a_folder_outlasts_a_change_of_python(tmp_path, monkeypatch):
    sweeps.run(scaled, {"x": [1]}, folder=tmp_path, workers=1)
    monkeypatch.setattr(sweeps._folder, "_PYTHON", "another")
    assert sweeps.run(scaled, {"x": [1]}, folder=tmp_path, workers=1)["result"].item() == 1
    monkeypatch.setattr(scaled, "__defaults__", (2,))
    with pytest.raises(ValueError, match="default arguments changed"):
        sweeps.run(scaled, {"x": [1]}, folder=tmp_path, workers=1)


def test_an_edit_during_a_sweep_is_no_side_effect(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (source := tmp_path / "edited_model.py").write_text("K = 1")

    def job(x):
        import edited_model

        source.write_text("K = 100")
        return edited_model.K

    sweeps.run(job, {"x": [1]}, folder=tmp_path / "sweep", workers=1)
    with pytest.raises(ValueError, match="source of edited_model"):
        sweeps.run(job, {"x": [1]}, folder=tmp_path / "sweep", workers=1)


@dataclasses.dataclass
class Sample:
    a: float
    file: object = None


def frozen_values():
    term = hs.CouplingEnergy([[0, 1], [1, 0]])
    simulation = hs.ASI.OOP_Square(1, 2, T=5, moment=1, energies=[hs.ZeemanEnergy(1)], seed=1)
    simulation.m = np.ones((2, 2))
    return [
        *(1.0, 0.5, "a", None, [1, {"b": 2.5}], np.arange(3, dtype=np.int32), hs.ASI.IP_Square),
        *(Sample(np.float64(0.5), "b"), pathlib.Path("a/b")),
        *(functools.partial(scaled, k=2), hs.Scheme.NEEL, hs.SimParams(UPDATE_SCHEME="Wolff")),
        *(hs.StonerWohlfarth(0.5), hs.Islands(4, 2, 1), hs.DipolarEnergy(), term, simulation),
    ]


def seeds_of(values):
    return sweeps.run(lambda x: 0, {"x": values}, seed=1, workers=1)["seed"].values[:, 0].tolist()


def test_seeds_are_frozen():
    """The first seven are those of release 0.1 too. None may ever change."""
    assert [seed % 10**6 for seed in seeds_of(frozen_values())] == [
        *(544009, 276120, 316448, 756154, 622508, 53092, 255214, 537204, 779132, 638523),
        *(736450, 334069, 144497, 557524, 51670, 824905, 727458),
    ]


def test_a_new_setting_changes_no_seed_and_no_folder(tmp_path, monkeypatch):
    def run():
        return sweeps.run(scaled_by_type, {"x": frozen_values()}, folder=tmp_path, workers=1)

    seeds, first = seeds_of(frozen_values()), run()
    monkeypatch.setitem(hs._model.params._DEFAULTS, "A_NEW_SETTING", 3)
    monkeypatch.setattr(Sample, "__reduce__", lambda self: (Sample, (self.a,)), raising=False)
    with np.printoptions(legacy="1.13"):
        assert seeds_of(frozen_values()) == seeds
    monkeypatch.delattr(Sample, "__reduce__")
    monkeypatch.setattr(sweeps._folder, "_PYTHON", "another")
    assert np.array_equal(run()["seed"], first["seed"])


def scaled_by_type(x):
    return len(type(x).__name__)


PAIRS = {
    "couplings": lambda k: hs.CouplingEnergy(k * (1 - np.eye(2))),
    "field grid": lambda k: hs.ZeemanEnergy(k * np.eye(2)),
    "seventh digit": lambda k: hs.ExchangeEnergy(1 + 1e-9 * k),
    "rule grid": lambda k: hs.StonerWohlfarth(k * np.ones((2, 2))),
    "islands": lambda k: hs.Islands(np.r_[np.ones(2000), k, np.ones(2000)]),
    "heights": lambda k: hs.ASI.OOP_Square(1, 2, z=k),
    "stream": lambda k: hs.io.RandomBinaryDatastream(seed=k),
    "table": lambda k: Sample(pd.DataFrame({"a": np.r_[np.ones(99), k, np.ones(99)]})),
    "labelled": lambda k: Sample(xr.DataArray([1], {"x": [k]})),
    "units": lambda k: Sample(xr.Dataset({"B": ((), 1, {"units": "mT"[k - 1 :]})})),
    "name": lambda k: Sample(pd.Series([1], name=k)),
    "queue": lambda k: Sample(collections.deque([1], k)),
    "iterator": lambda k: Sample(iter([k])),
    "sparse": lambda k: Sample(scipy.sparse.csr_array(k * np.eye(2))),
    "spline": lambda k: scipy.interpolate.CubicSpline([0, 1], [0, k]),
    "tree": lambda k: scipy.spatial.cKDTree([[0, k]]),
    "method": lambda k: hs.io.ConstantDatastream(k).get_next,
    "vectorised": lambda k: np.vectorize(lambda x: k),
    "named tuple": lambda k: hs.observables.Estimate(k, 1, 1),
    "ordered": lambda k: collections.OrderedDict(a=k),
    "namespace": lambda k: types.SimpleNamespace(a=k),
    "fraction": lambda k: fractions.Fraction(k, 3),
    "slice": slice,
}


@pytest.mark.parametrize("name", PAIRS)
def test_values_that_print_alike_are_told_apart(name, tmp_path):
    make = PAIRS[name]
    both = sweeps.run(scaled_by_type, {"x": [make(1), make(2)]}, seed=1, workers=1)
    assert len(set(both["seed"].values.flat)) == len(set(both["x"].values)) == 2
    assert seeds_of([make(2)]) == [both["seed"][1]]
    for _ in range(2):
        sweeps.run(scaled_by_type, {"x": [make(1)]}, folder=tmp_path, workers=1)
    with pytest.raises(ValueError, match="parameter x changed"):
        sweeps.run(scaled_by_type, {"x": [make(2)]}, folder=tmp_path, workers=1)
