"""Hotspice's scripts. Run one as `python -m hotspice_core.compat.scripts.ParallelJobs`."""
