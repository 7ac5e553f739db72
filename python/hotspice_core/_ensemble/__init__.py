"""Many independent samples of one design, run together in the core."""

from .ensemble import Ensemble, template_of

__all__ = ["Ensemble", "template_of"]
