"""How often all the intervals of `validate` hold together, on good and poor surrogates.

python -m benchmarks.validation [fresh samples for each fit]
"""

import sys

import numpy as np

import sobolith as sb
from surrogates.models.example import Example

FRESH = 100
FITS = 2


def jump() -> Example:
    """A step in a, and a slope in b."""
    inputs = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
    shares = np.array([0.3 * 0.7, 1 / 12, 0]) / (0.3 * 0.7 + 1 / 12)
    return Example(lambda x: (x[:, 0] > 0.7) + x[:, 1], inputs, shares, shares)


CASES = [
    ("Ishigami", sb.models.ishigami(), 20),
    ("Ishigami", sb.models.ishigami(), 35),
    ("Sobol's g", sb.models.sobol_g(), 60),
    ("a jump", jump(), 40),
]


def holds(estimate: sb.Estimate, truth) -> bool:
    return bool(((estimate.low <= truth) & (truth <= estimate.high)).all())


def trials(example: Example, runs: int, repeats: int):
    inputs = example.inputs
    many = inputs.sample(2**16, method="sobol", rng=0)
    for fit in range(FITS):
        x = inputs.sample(runs, rng=fit)
        result = sb.analyze(x, example(x), inputs, rng=fit)
        q2 = 1 - np.mean((example(many) - result.surrogate.predict(many)) ** 2) / example(many).var()
        for repeat in range(repeats):
            fresh = inputs.sample(FRESH, method="random", rng=np.random.default_rng([1, fit, repeat]))
            found = sb.validate(result, fresh, example(fresh))
            codes = {warning.code for warning in found.warnings}
            yield (
                q2,
                holds(found.first, example.first) and holds(found.total, example.total),
                holds(found.q2, q2),
                found.total.width.mean(),
                result.total.width.mean(),
                found.contradicted,
                "few-runs-dominate" in codes,
            )


def main(repeats: str = "20") -> None:
    print("| model | runs | true Q² | all indices hold | Q² holds | width | of `analyze` | contradicted | dominated |")
    print("|---" * 9 + "|")
    for name, example, runs in CASES:
        q2, indices, of_q2, width, own, contradicted, dominated = np.mean(list(trials(example, runs, int(repeats))), 0)
        shares = f"{indices:.0%} | {of_q2:.0%} | {width:.3f} | {own:.3f} | {contradicted:.0%} | {dominated:.0%}"
        print(f"| {name} | {runs} | {q2:.3f} | {shares} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
