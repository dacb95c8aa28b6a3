"""Save and open an analysis, or a surrogate."""

from __future__ import annotations

import os

from indices.analysis.records import analysis_format
from indices.analysis.result import Analysis
from surrogates.compute.arguments import kind_of
from surrogates.storage import archive
from surrogates.storage.archive import SURROGATE_FORMAT, Saved
from surrogates.storage.container import read_file


def save(surrogate: Analysis | Saved, path: str | os.PathLike[str]) -> None:
    """Write an analysis or a fitted surrogate to a file that holds no pickle.

    Parameters
    ----------
    surrogate : Analysis, PolynomialChaos, Kriging, AutoSurrogate or ReducedBasis
        An analysis is saved whole, as by its own `save`. A blend must hold no regressor of your own.
    path : path
        Used exactly as given. An older file there is replaced only once the new one is whole.

    Examples
    --------
    >>> import sobolith as sb
    >>> import tempfile
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sb.save(sb.analyze(x, x @ [1, 2], inputs, rng=0), f"{folder}/analysis.zip")
    ...     sb.load(f"{folder}/analysis.zip").runs
    20
    """
    if isinstance(surrogate, Analysis):
        surrogate.save(path)
    elif isinstance(surrogate, Saved):
        archive.save(surrogate, path)
    else:
        raise TypeError(f"save takes an analysis or a fitted surrogate of ours, then a path, not {kind_of(surrogate)}.")


def load(path: str | os.PathLike[str]) -> Analysis | Saved:
    """Read a saved analysis or surrogate, of this release or an earlier one. No code in the file is ever run.

    Parameters
    ----------
    path : path
        A file from `Analysis.save`, `save` or ``sobolith analyze --save``. A damaged, oversized or newer one raises
        ValueError.

    Returns
    -------
    Analysis, or a fitted surrogate
        As it was saved, with no new fit.

    Examples
    --------
    >>> import sobolith as sb
    >>> import tempfile
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = sb.analyze(x, x @ [1, 2], inputs, rng=0).save(f"{folder}/analysis.zip")
    ...     sb.load(path).first.value.round(3)
    array([0.2, 0.8])
    """
    return read_file(path, analysis_format(Analysis), SURROGATE_FORMAT)
