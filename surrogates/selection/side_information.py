"""What a user has besides the runs, and the candidates that it adds for one output or mode."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.designs.rows import repeat_labels
from surrogates.inputs.joint import Inputs
from surrogates.selection.candidates import Fitter
from surrogates.selection.coarse import coarse_candidates
from surrogates.selection.effort import Effort
from surrogates.selection.gradients import gradient_candidates
from surrogates.selection.portfolio import FAMILIES, portfolio
from surrogates.selection.stacking import fit_blend


@dataclass(frozen=True, eq=False)
class SideInformation:
    """Encoded points and outputs, (n, m), of each `coarse` level, coarsest first; `gradients` of shape (n, d, m)."""

    coarse: tuple[tuple[Array, Array], ...] = ()
    gradients: Array | None = None

    def candidates(
        self,
        inputs: Inputs,
        families: Collection[str],
        x: Array,
        y: Array,
        folds: Array,
        project: Callable[[Array], Array],
        *,
        light: bool = False,
    ) -> dict[str, Fitter]:
        """`y` is the output or mode to fit, which `project` takes linearly from the last axis of all outputs."""
        families = families or FAMILIES
        found: dict[str, Fitter] = {}
        for (points, outputs), level_folds in zip(self.coarse, self._folds(x, folds), strict=True):
            target = project(outputs)
            if not np.ptp(target):
                continue
            effort = Effort.for_size(*points.shape)
            own = portfolio(inputs, families, effort.lighter() if light else effort)
            fit = fit_blend(own, points, target, level_folds, len(points), "Fitting the coarse runs", further=found)
            by_fold = dict(zip(np.unique(level_folds).tolist(), fit.replicas, strict=True))
            found = coarse_candidates(inputs, families, fit.blend, by_fold)
        gradients = None if self.gradients is None else project(self.gradients)
        if gradients is not None and np.isfinite(gradients).any():
            found |= gradient_candidates(inputs, families, x, y, gradients)
        return found

    def _folds(self, x: Array, folds: Array) -> list[Array]:
        """Of each level. A point is in one fold on all levels, or a coarse run would give a held-out run away."""
        if not self.coarse:
            return []
        tables = [x, *(points for points, _ in self.coarse)]
        labels = repeat_labels(np.vstack(tables))
        dealt = np.random.default_rng(0).permutation(labels.max() + 1) % (folds.max() + 1)
        dealt[labels[: len(x)]] = folds
        return np.split(dealt[labels], np.cumsum([len(table) for table in tables])[:-1])[1:]
