"""The one estimate of a fitted surrogate's error, which any method can ask under any distribution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array, Seed
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.fitted.description import Unexplained
from surrogates.inputs.association import associations
from surrogates.inputs.joint import Inputs
from surrogates.selection.blend import Blend
from surrogates.selection.blind_spots import blind_spots
from surrogates.selection.folds import q_squared, repeat_labels
from surrogates.selection.pod import Modes, mixed
from surrogates.selection.tails import tail_errors
from surrogates.selection.unexplained import PROBES, unexplained_shares


@dataclass(frozen=True, eq=False)
class SurrogateError:
    """What validation learnt: the runs, their held-out predictions, and the surrogate as each fold fitted it.

    `y` and `held_out` have shape (n, m). There is one blend, and one tuple of `replicas`, for each output or mode.
    """

    inputs: Inputs
    x: Array
    y: Array
    held_out: Array
    blends: tuple[Blend, ...]
    replicas: tuple[tuple[Blend, ...], ...]
    modes: Modes | None

    @property
    def independent_runs(self) -> int:
        return int(repeat_labels(self.x).max()) + 1

    def under(self, inputs: Inputs, *, sampler: Callable[[Array], Array] | None = None, rng: Seed = 0) -> Unexplained:
        """The error under distributions of the same inputs, in the same order.

        A `sampler` maps uniforms to points, for a dependence that no copula describes.
        """
        probes = (sampler or inputs.from_unit)(SobolPoints(len(inputs), rng).next(PROBES))
        dependent = associations(self.inputs, self.x)[0].any(axis=1)
        exact = ~(q_squared(self.y, self.held_out) < 1 - 1e-12)
        with serial_blas():
            shares = unexplained_shares(self.x, self.y, self.held_out, self.blends, self.replicas, self.modes, probes)
            tails = tail_errors(self._predict, inputs, self.x, probes) * ~exact
            blind = blind_spots(inputs, self.x, self.y, dependent)
        likely, cautious = np.maximum(shares, blind.unseen)
        return Unexplained(likely, cautious, self.independent_runs, blind.warnings, tails, blind.unknowable)

    def _predict(self, x: Array) -> Array:
        return mixed(np.column_stack([blend(x) for blend in self.blends]), self.modes)
