"""What `import hotspice` finds in a process that was started after `compat.install()`."""

from hotspice_core.compat._alias import register

register()
