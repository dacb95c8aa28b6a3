"""The released home of `run_study`, which lives in `sobolith.study`."""

from sobolith.study.campaign import run_study

__all__ = ["run_study"]
