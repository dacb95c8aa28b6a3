"""Save and load surrogates."""

from __future__ import annotations

import os
from typing import TypeAlias

from surrogates.fitted.surrogate import Surrogate
from surrogates.reduced.basis import ReducedBasis
from surrogates.storage import version1
from surrogates.storage.container import Format, read_file, write_file
from surrogates.storage.records import RECORDS, without_like_fresh_points

Saved: TypeAlias = Surrogate | ReducedBasis
SURROGATE_FORMAT = Format("surrogate", 3, RECORDS, {1: version1.migrate, 2: without_like_fresh_points})


def save(surrogate: Saved, path: str | os.PathLike[str]) -> None:
    """Write a fitted surrogate to a file that holds no pickle.

    Parameters
    ----------
    surrogate : PolynomialChaos, Kriging, AutoSurrogate or ReducedBasis
        Fitted, and without a regressor of your own in its blend.
    path : path
        Used exactly as given. An older file there is replaced only once the new one is whole.

    Examples
    --------
    >>> import sobolith as sb
    >>> import tempfile
    >>> chaos = sb.PolynomialChaos().fit([[0.0], [1.0], [2.0], [3.0]], [1.0, 3.0, 5.0, 7.0])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sb.save(chaos, f"{folder}/chaos.zip")
    ...     sb.load(f"{folder}/chaos.zip").predict([[1.5]]).round(6)
    array([4.])
    """
    if not isinstance(surrogate, Saved):
        raise TypeError(
            f"save takes a fitted surrogate of ours and a path, not {type(surrogate).__name__}. "
            "For an analysis, call sobolith.save or its own save."
        )
    write_file(surrogate, path, SURROGATE_FORMAT)


def load(path: str | os.PathLike[str]) -> Saved:
    """Read a surrogate that `save` wrote, in this release or an earlier one. No code in the file is ever run.

    Parameters
    ----------
    path : path
        A damaged, oversized or newer file raises ValueError.

    Returns
    -------
    PolynomialChaos, Kriging, AutoSurrogate or ReducedBasis
        Fitted, as it was saved.

    Examples
    --------
    >>> import surrogates
    >>> surrogates.load("missing.zip")
    Traceback (most recent call last):
    FileNotFoundError: ...
    """
    return read_file(path, SURROGATE_FORMAT)
