"""The command line, the examples, and the code in the docs."""

import importlib.metadata
import os
import re
import subprocess
import sys
from pathlib import Path

import brute_force as bf
import pytest
from PIL import Image

import hotspice_core as hs

ROOT = Path(__file__).parents[2]


def command(*arguments, **options):
    return subprocess.run(
        [sys.executable, "-m", "hotspice_core", *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        **options,
    )


def test_info():
    output = command("info").stdout
    assert re.fullmatch(
        r"hotspice-core \S+\ninstruction set: .*baseline.*\nthreads: \d+\nCUDA: .+\n", output
    )
    assert output.split()[1] == hs.__version__ == importlib.metadata.version("hotspice-core")


def test_run_takes_a_hotspice_script_unchanged(tmp_path):
    (tmp_path / "helper.py").write_text("from hotspice.utils import eV_to_J\n")
    (tmp_path / "study.py").write_text(
        "import sys, helper, hotspice, hotspice.io, hotspice.ASI as ASI\n"
        "from hotspice.core import Magnets\n"
        "from hotspice.energies import ZeemanEnergy\n"
        "assert isinstance(ASI.IP_Square(1e-6, 3), Magnets) and ZeemanEnergy is "
        "hotspice.ZeemanEnergy\n"
        "print(__name__, hotspice.io.__name__, sys.argv[1:])\n"
        "sys.exit(3)\n"
    )
    result = command("run", tmp_path / "study.py", "--", "--help", "run")
    assert (result.returncode, result.stdout) == (
        3,
        "__main__ hotspice_core.compat.io ['--', '--help', 'run']\n",
    ), result.stderr
    assert "no script" in command("run", tmp_path / "absent.py").stderr


def test_demo_draws_the_two_step_loop(tmp_path):
    result = command("demo", cwd=tmp_path)
    assert [
        float(field) for field in re.findall(r"reversed at (\S+)", result.stdout)
    ] == pytest.approx([74.7, 28.6, 16.0], rel=0.05)
    assert Image.open(tmp_path / "pinwheel.png").size == (1100, 600)


EXPECTED = {  # what each example must print at its small size
    "lattice_gallery": "wrote",
    "square_relaxation": r"after 8 hours,.*: \[0\.[4-8]",
    "avalanches": r"5100 switches of 5100 magnets, in \d{3,} avalanches; the largest has \d{2,}",
    "pair_energy": r"end to end, dumbbell: 1\.5625",
    "ising": r"magnetisation at 0.9 Tc: 0\.(8[89]|9[01])\d* \(exact 0.8959\)",
    "coercivity": r"rotation: (39|40)\.\d mT at 0 K, and 1[5-7].*\n.*astroid: 3[0-2]\.\d mT at 0 K",
    "stripes": r"delta = 0\.855 and 2\.517",
    "free_spins": r"tanh: 0\.0[012]",
    "square_to_pinwheel": r"dipole: .* at 3[4-6]\.\d degrees\ndumbbell: .* at (3[7-9]|4[0-3])\.",
    "pinwheel_reversal": r"rho = 0.4: steps at (18|19)\.\d and 2[789]\.",
    "kagome_reversal": r"dumbbell: .* 2[67]\.\d mT; .* in (1[5-9]|20) of 20.*\ndipole: .* "
    r"2[34]\.\d mT; .* in [0-5] of 20",
    "pinwheel_clocking": r"switched: \[0\.\d*[1-9]",
    "square_clocking": r"new domain: \[0\.\d*[1-9]",
    "reservoir_map": r"delayed XOR .* accuracy (0\.9|1\.0).*no reservoir: 0\.[78]",
    "fit_loops": r"barrier = (69|7[0-2])\..*\ndisorder = 0\.0[5-9].*\nrho = 0\.(3[5-9]|4[0-4])",
    "fit_relaxation": r"barrier = 6[3-9]\.\d+ ± [2-4].*\ncoupling = [56]\.",
    "height_offset": r"offset 0.35 a: order (0\.9|1\.0).*\noffset 0.419 a: order 0\.[0-7]",
    "square_scaling": r"L = 8: the heat capacity peaks at 7\.[1-5]",
    "kagome_phases": r"charge order, .*: ice rule 1.000, charge order 0\.[89]",
}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("[a-z]*.py")), ids=lambda path: path.stem
)
def test_examples(path, tmp_path):
    result = subprocess.run(
        [sys.executable, path, "--small", "--out", tmp_path],
        capture_output=True,
        text=True,
        check=False,
    )
    assert re.search(EXPECTED[path.stem], result.stdout), result.stdout + result.stderr
    assert result.returncode == 0 and (tmp_path / f"{path.stem}.png").exists()


def test_the_gallery_shows_every_example():
    gallery = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert set(re.findall(r"examples/([a-z]\w+)\.py\)", gallery)) == EXPECTED.keys()
    assert set(re.findall(r"figures/(\w+)\.png", gallery)) == EXPECTED.keys()


PAGES = [
    path
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python\n" in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_code_in_the_docs_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    assert bf.python("\n".join([*blocks, "print('end')"]), cwd=tmp_path).endswith("end\n")


def test_importing_does_not_start_cuda():
    code = """
    import warnings
    warnings.simplefilter("error")
    import hotspice_core as hs
    asked = []
    hs._core.cuda_obstacle = lambda gpu: asked.append(gpu) or ""
    print(len(asked), hs.config.USE_GPU, len(asked), "USE_GPU" in vars(hs.config))
    """
    assert bf.python(code, env=os.environ | {"HOTSPICE_USE_GPU": "1"}) == "0 True 1 False\n"


def test_a_gpu_is_named_by_its_number():
    with pytest.raises(RuntimeError, match=r"CUDA|GPU"):
        hs.ASI.OOP_Square(1e-6, 2, device="cuda:99")
    with pytest.raises(ValueError, match="cuda:<number>"):
        hs.ASI.OOP_Square(1e-6, 2, device="cuda:-1")


def test_default_threads_follow_the_cgroup(monkeypatch):
    monkeypatch.delenv("HOTSPICE_THREADS", raising=False)
    monkeypatch.setattr(hs._base.machine, "_core_quota", lambda process: 0.5)
    assert hs.ASI.OOP_Square(1e-6, 2).threads == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_the_memory_estimate_honours_ulimit():
    code = """
    import resource, hotspice_core as hs
    size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 2**29
    resource.setrlimit(resource.RLIMIT_AS, (size, size))
    try:
        hs.ASI.OOP_Square(1e-6, 3000)
    except MemoryError as error:
        print(error)
    """
    assert "an array of 3000 x 3000 cells" in bf.python(code)
