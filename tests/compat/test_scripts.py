"""Whole scripts, written as users of Hotspice write them, through each way in."""

import json
import subprocess
import sys
import textwrap

import brute_force as bf
import pytest

RUN = ("-m", "hotspice_core", "run")


def python(folder, *arguments, **files):
    for name, text in files.items():
        (folder / f"{name}.py").write_text(textwrap.dedent(text))
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=280,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_run_starts_a_script_as_python_does(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/facts.py").write_text(
        "import sys, __main__\n"
        "print(__file__, __main__.__file__, __name__, __spec__, sys.argv)\n"
        "print(sys.path[0], '' in sys.path)"
    )
    assert python(tmp_path, *RUN, "inner/facts.py", "-x") == python(
        tmp_path, "inner/facts.py", "-x"
    )


def test_simulate_save_find_again_and_draw(tmp_path):
    script = """
    import os
    import matplotlib.pyplot as plt
    import numpy as np
    from pathlib import Path

    import hotspice
    from hotspice.plottools import Average
    from hotspice.utils import *

    def run():
        mm = hotspice.ASI.IP_Pinwheel(420e-9 * np.sqrt(2), 12.5, moment=5.9e-16,
                                      E_B=eV_to_J(71), E_B_std=0.07)
        field = mm.add_energy(hotspice.ZeemanEnergy(), exist_ok=True)
        mm.initialize_m("uniform", angle=np.pi * 7 / 6)
        fields, curve = np.linspace(0, 0.05, 50), []
        for B in fields:
            field.set_field(magnitude=B, angle=np.pi / 6)
            mm.progress()
            curve.append(mm.m_avg_x)
        save_results(parameters={"scheme": mm.params.UPDATE_SCHEME},
                     data={"mm": mm, "B": fields, "m": curve})

    def plot():
        home = Path(os.path.splitext(get_caller_script())[0] + ".out")
        newest = max(path for path in home.iterdir() if path.name.isdigit())
        _, data = load_results(newest)
        hotspice.plottools.init_style(style="default")
        figure, (left, right) = plt.subplots(1, 2)
        left.plot(data["B"] / SIprefix_to_mul("m"), data["m"],
                  color=hotspice.plottools.colorcycle()[0])
        hotspice.plottools.plot_simple_ax(right, data["mm"], mode="avg", avg=Average.SQUAREFOUR)
        save_results(figures={"loop": figure}, outdir=newest, copy_script=False, dpi=30)
        print(*sorted(path.name for path in newest.iterdir()),
              round(load_results(newest)[1]["m"][-1], 3))

    if __name__ == "__main__":
        run()
        plot()
    """
    expected = "data.pkl format.json loop.pdf loop.png loop.svg params.json script.py 0.707"
    assert python(tmp_path, *RUN, "reversal.py", reversal=script) == [expected]


@pytest.mark.parametrize("way", ["run", "install"])
def test_child_processes_find_hotspice(way, tmp_path):
    helper = """
    import hotspice.ASI
    from hotspice.protocols import record

    def magnets(n):
        return hotspice.ASI.OOP_Square(1e-6, n + 0.5).n
    """
    script = """
    if INSTALL:
        import hotspice_core.compat
        hotspice_core.compat.install()
    import multiprocessing, subprocess, sys
    import joblib, hotspice, helper

    if __name__ == "__main__":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(pool.map(helper.magnets, [2]))
        print(joblib.Parallel(2)(joblib.delayed(helper.magnets)(n) for n in [3]))
        swept = hotspice.sweeps.run(helper.magnets, {"n": [4]}, workers=2)
        print(swept["result"].item(), flush=True)
        subprocess.run([sys.executable, "-c", "import helper; print(helper.magnets(5))"])
    """.replace("INSTALL", str(way == "install"))
    lines = python(tmp_path, *RUN[: 3 * (way == "run")], "study.py", study=script, helper=helper)
    assert lines == ["[4]", "[9]", "16", "25"]


def test_no_package_called_hotspice_is_installed():
    code = (
        "import importlib.util, hotspice_core.compat; print(importlib.util.find_spec('hotspice'))"
    )
    assert bf.python(code) == "None\n"


SWEEP = """
import argparse, os
import hotspice
import settings

class Clocking(hotspice.experiments.Sweep):
    def __init__(self, groups=None, **kwargs):
        self.info = "Kernel quality against the field."
        super().__init__(groups=[("nx", "ny")], names={"B": "Field"}, **kwargs)

    def create_experiment(self, params):
        mm = hotspice.ASI.OOP_Square(230e-9, nx=params["nx"], ny=params["ny"],
                                     E_B=1e-17, E_B_std=0.05, moment=2.4e-16)
        stream = hotspice.io.RandomBinaryDatastream()
        inputter = hotspice.io.OOPSquareChessStepsInputter(stream, params["B"])
        reader = hotspice.io.OOPSquareChessOutputReader(2, 2, mm)
        return hotspice.experiments.KernelQualityExperiment(inputter, reader, mm)

sweep = Clocking(B=[0.045, 0.05], nx=settings.SIZE, ny=6)

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("-o", "--outdir")
    parser.add_argument("iteration", type=int, nargs="?")
    args, _ = parser.parse_known_args()
    if args.iteration is None:
        sweep.plot(sweep.load_results(args.outdir, return_savepath=True), plot=False, dpi=20)
    else:
        assert hotspice.config.DEVICE_ID is not None and args.iteration != settings.BROKEN
        sweep.process_single(args.iteration, {"input_length": 8, "verbose": True}, args.outdir)
"""


def test_a_sweep_script_from_start_to_finish(tmp_path):
    launch = "import hotspice\nhotspice.utils.ParallelJobs('clocking.py')"
    python(
        tmp_path,
        *RUN,
        "launch.py",
        launch=launch,
        clocking=SWEEP,
        settings="SIZE, BROKEN = 6, None",
    )
    folder, *files = sorted((tmp_path / "clocking.out").iterdir())
    assert [file.name for file in files] == [
        f"{folder.name}.{kind}" for kind in ("json", "pdf", "png", "svg")
    ]
    assert [path.name[:2] for path in sorted(folder.iterdir())] == ["0_", "1_", "cl"]
    assert len(json.loads(files[0].read_text())["data"]["data"]) == 2


def test_failed_iterations_are_listed(tmp_path):
    launch = "from hotspice.utils import run_script\n"
    launch += "run_script('ParallelJobs', ['clocking.py', '-o', 'mine', '-i', 1])"
    python(
        tmp_path, *RUN, "launch.py", launch=launch, clocking=SWEEP, settings="SIZE, BROKEN = 6, 1"
    )
    (folder,) = tmp_path.glob("mine*")
    assert (folder / "README.txt").read_text() == "These iterations failed: [1]\n"
