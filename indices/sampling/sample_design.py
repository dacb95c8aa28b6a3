"""The plain sample that provides the runs for a method that reads any."""

from collections.abc import Callable

from indices.sampling.design import Answer, Design, check_size
from indices.sampling.given_runs import complete_runs
from indices.sampling.observed import Observed
from surrogates.compute.arguments import Array, Seed, check_count
from surrogates.designs.unit_cube import unit_design
from surrogates.inputs.joint import InputsLike
from surrogates.runs.runs import Runs


class SampleDesign(Design[Answer]):
    """A sample of the joint distribution, and the `analysis` to make of its runs."""

    def __init__(
        self, inputs: InputsLike, analysis: Callable[[Runs[Array], Observed], Answer], runs: int, method: str, rng: Seed
    ) -> None:
        super().__init__(inputs, None, rng=rng)
        runs = check_count("runs", runs, 3)
        check_size(runs, len(self.inputs), "Lower runs.")
        self._analysis = analysis
        self._warnings = []  # the sample keeps the correlations
        self.points = self.inputs.from_unit(unit_design(runs, len(self.inputs), method, self._generator(0)))

    def _analyze(self, observed: Observed) -> Answer:
        return self._analysis(complete_runs(self.points, observed, self.inputs), observed)
