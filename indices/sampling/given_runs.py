"""Runs that a user already has, and the plain sample that provides them when there are none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from indices.sampling.checks import complete_rows
from indices.sampling.design import Answer, Design, check_size
from indices.sampling.observed import Observed
from surrogates.compute.arguments import Array, Seed, check_count
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.inputs import columns
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.inference import infer_distribution
from surrogates.inputs.joint import Inputs, as_inputs
from surrogates.inputs.outputs import as_outputs


@dataclass
class Runs:
    """The complete runs of a table: encoded points `x`, and outputs `y` in standard units."""

    names: tuple[str, ...]
    categorical: Array
    x: Array
    y: Array
    observed: Observed
    inputs: Inputs | None

    @classmethod
    def read(cls, x: Any, y: Any, inputs: Any) -> Self:
        table = columns.as_table(x)
        if hasattr(table, "iloc") and hasattr(y, "iloc") and _is_permuted(table.index, y.index):
            raise ValueError("x and y have the same index in different orders. Pass y.loc[x.index] to match them.")
        if inputs is None:
            names, categorical, points = _encode_without_distributions(table)
        else:
            inputs = as_inputs(inputs)
            names = inputs.names
            categorical = _categories_of(inputs)
            points = inputs.encode(table)
        values, outputs = as_outputs(y, len(points))
        known = complete_rows(points)
        if known.sum() < 3:
            raise ValueError(f"Only {known.sum()} rows of x are complete. At least 3 runs are needed.")
        observed = Observed.check(values[known], outputs, names, points[known])
        if not known.all():
            observed.warnings.append(
                Diagnostic(f"{(~known).sum():,} rows with a blank input were dropped.", "missing-inputs")
            )
        return cls.keep_complete(names, categorical, points[known], observed, inputs)

    @classmethod
    def keep_complete(
        cls, names: tuple[str, ...], categorical: Array, points: Array, observed: Observed, inputs: Inputs | None
    ) -> Self:
        if observed.complete.sum() < 3:
            raise ValueError(f"Only {observed.complete.sum()} runs gave every output. At least 3 are needed.")
        return cls(
            names, categorical, points[observed.complete], observed.standard[observed.complete], observed, inputs
        )

    @classmethod
    def of_design(cls, design: Design[Any], observed: Observed) -> Self:
        inputs = design.inputs
        return cls.keep_complete(inputs.names, _categories_of(inputs), design.points, observed, inputs)


def _is_permuted(first: Any, second: Any) -> bool:
    return len(first) == len(second) and first.is_unique and not first.equals(second) and set(first) == set(second)


def _categories_of(inputs: Inputs) -> Array:
    return np.array([is_categorical(distribution) for distribution in inputs.distributions])


def _encode_without_distributions(table: Any) -> tuple[tuple[str, ...], Array, Array]:
    """These methods need no distributions, so only the categories are inferred."""
    names = columns.column_names(table) or columns.default_names(table.shape[1])
    table = columns.select_columns(table, names)
    kinds = [str(kind) for kind in getattr(table, "dtypes", [None] * len(names))]
    categorical = []
    encoded = []
    for j, (name, column) in enumerate(zip(names, columns.split_columns(table), strict=True)):
        if column.dtype.kind in "fiubc" and kinds[j] != "category":
            categorical.append(False)
            encoded.append(columns.as_numbers(name, column))
        else:
            distribution = infer_distribution(name, column, categorical=kinds[j] == "category")
            categorical.append(is_categorical(distribution))
            encoded.append(columns.encode_column(name, column, distribution))
    return tuple(names), np.array(categorical), np.column_stack(encoded)


class SampleDesign(Design[Answer]):
    """A plain sample of the joint distribution, for a method that reads any runs."""

    def __init__(self, inputs: Any, analysis: Callable[[Runs], Answer], runs: int, method: str, rng: Seed) -> None:
        super().__init__(inputs, None, rng=rng)
        runs = check_count("runs", runs, 3)
        check_size(runs, len(self.inputs), "Lower runs.")
        self._analysis = analysis
        self._warnings = []
        self.points = self.inputs.from_unit(unit_design(runs, len(self.inputs), method, self._generator(0)))

    def _analyze(self, observed: Observed) -> Answer:
        return self._analysis(Runs.of_design(self, observed))
