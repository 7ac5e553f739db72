"""Square ice in laboratory time: an hour, cooling curves, and cooling from the Curie point."""

import time
import warnings

import numpy as np

import hotspice_core as hotspice

ATTEMPT_FREQUENCY = 1e12  # Hz


def islands(size: int, seed: int, spacing: float = 600e-9) -> hotspice.Magnets:
    """470 x 170 x 3 nm."""
    return hotspice.ASI.IP_Square(
        spacing,
        size,
        moment=600e3 * 470e-9 * 170e-9 * 3e-9,
        E_B=hotspice.utils.eV_to_J(1),
        E_B_std=0.1,
        pattern="uniform",
        seed=seed,
    )


def hours(field: float, seeds: int = 20) -> None:
    seconds, events, exact_events = [], [], []
    for seed in range(seeds):
        mm = islands(61, seed)
        mm.add_energy(hotspice.ZeemanEnergy(field))
        start = time.perf_counter()
        mm.progress(3600, np.inf, attempt_freq=ATTEMPT_FREQUENCY, time_resolution=10)
        seconds.append(time.perf_counter() - start)
        events.append(mm.switches)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # The flicker is what is measured here.
            elapsed, steps = mm.progress(3600, 50, attempt_freq=ATTEMPT_FREQUENCY)
        exact_events.append(steps * mm.n * 3600 / elapsed)
    print(
        f"an hour of {mm.n} magnets in {1e3 * field:g} mT, {seeds} seeds: "
        f"{min(seconds):.2g} to {max(seconds):.2g} s, "
        f"{min(events):.2g} to {max(events):.2g} events; "
        f"the next hour would take {min(exact_events):.1g} to {max(exact_events):.1g} exact ones"
    )


def cooling_curves(spacing: float, resolution: float) -> None:
    mm, start = islands(21, 1, spacing), time.perf_counter()
    hotspice.protocols.zfc_fc(
        mm, 2e-5, 200, 480, 2 / 60, attempt_freq=ATTEMPT_FREQUENCY, time_resolution=resolution
    )
    print(
        f"ZFC and FC of {mm.n} magnets, a = {1e9 * spacing:.0f} nm, resolution {resolution:g} s: "
        f"{time.perf_counter() - start:.2g} s, {mm.switches:.2g} events"
    )


def from_the_curie_point(resolution: float, seed: int = 1) -> None:
    """Islands of 220 x 80 x 25 nm, from 849.5 to 820 K at 1 K/min."""
    mm = hotspice.ASI.IP_Square(
        400e-9,
        41,
        moment=860e3 * 220e-9 * 80e-9 * 25e-9,
        E_B=hotspice.utils.eV_to_J(30),
        E_B_std=0.05,
        threads=1,
        seed=seed,
    )
    start = time.process_time()
    hotspice.protocols.anneal(
        mm,
        849.5,
        820,
        590,
        t_max=3,
        MCsteps_max=np.inf,
        time_resolution=resolution,
        moment_scale=lambda T: ((850 - T) / 550) ** 0.45,
    )
    print(
        f"{mm.n} magnets from the Curie point, resolution {resolution:g} s: "
        f"{time.process_time() - start:.3g} s, {mm.switches:.2g} events, "
        f"vertex populations {hotspice.observables.vertex_populations(mm).round(3)}"
    )


if __name__ == "__main__":
    hours(0)
    hours(0.01)
    hotspice.protocols.field_sweep(islands(3, 1), [0], 0, progress=False)  # imports
    for spacing in (600e-9, 1000e-9):
        for resolution in (10, 1):
            cooling_curves(spacing, resolution)
    from_the_curie_point(1)
