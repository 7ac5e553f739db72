"""The one place of the version number. Packaging, the manual and stored files read it here."""

__version__ = "0.2.0"
