"""How many standard errors an interval reaches on each side of its value."""

from scipy.special import ndtri, stdtrit

from surrogates.compute.arguments import Array

FEWEST_TRUSTED = 100  # independent runs or base points, for the normal limit behind an interval


def normal_factor(confidence: float) -> float:
    """For a standard error that is known."""
    return float(ndtri((1 + confidence) / 2))


def student(confidence: float, freedom: float | Array) -> Array:
    """For a standard error that was estimated with so many degrees of freedom."""
    return stdtrit(freedom, (1 + confidence) / 2)


def interval_factor(runs: float, confidence: float) -> float:
    """For one that was estimated from independent runs. A single run still gives a finite interval."""
    return float(student(confidence, max(runs - 1, 1)))
