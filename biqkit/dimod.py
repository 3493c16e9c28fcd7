"""An exact sampler for dimod. It needs the `dimod` extra."""

from biqkit.integrations.dimod import BiqkitSampler

__all__ = ["BiqkitSampler"]
