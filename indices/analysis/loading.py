"""Open what was saved."""

import os

from indices.analysis.records import analysis_format
from indices.analysis.result import Analysis
from surrogates.storage.archive import SURROGATE_FORMAT, Saved
from surrogates.storage.container import read_file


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
