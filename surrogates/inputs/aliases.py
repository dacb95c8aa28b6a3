"""What public calls accept as x, y and inputs, for their signatures."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias, Union

from numpy.typing import ArrayLike

from surrogates.compute.arguments import Array

if TYPE_CHECKING:
    import pandas as pd

# One row a run and one column an input.
PointsLike: TypeAlias = Union[ArrayLike, "pd.DataFrame", Mapping[str, ArrayLike]]

# One value a run, or one row a run and one column an output.
OutputsLike: TypeAlias = Union[ArrayLike, "pd.Series", "pd.DataFrame"]

# What comes back as points: an array, or a DataFrame when an input has text labels.
Points: TypeAlias = Union[Array, "pd.DataFrame"]

CorrelationLike: TypeAlias = Union[ArrayLike, "pd.DataFrame", Mapping[tuple[str, str], float]]
