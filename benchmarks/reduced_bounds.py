"""Error bounds against true errors, at every basis size: python -m benchmarks.reduced_bounds

Effectivity is bound over error. Its median is taken over the sizes whose bounds round-off does not yet rule.
"""

import numpy as np
from scipy import sparse

from surrogates import AffineProblem, BurgersProblem, Inputs, ReducedBasis
from surrogates.models.burgers import burgers
from surrogates.models.diffusion import random_diffusion, reaction_diffusion
from surrogates.models.example import PdeExample, linear_elements
from surrogates.models.heat_bar import heat_bar
from surrogates.models.thermal_block import thermal_block

POINTS = 1000
LARGEST_SIZE = 30


def transport():
    """Not symmetric, and the weight of the reaction changes sign, so that it needs successive constraints."""
    stiffness, mass, nodes = linear_elements(200)
    convection = sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=mass.shape)
    problem = AffineProblem([stiffness, convection, mass], lambda x: x, [mass @ nodes], np.eye(199)[50])
    return PdeExample(problem, Inputs({"k": "uniform(0.2, 1)", "v": "uniform(-5, 5)", "c": "uniform(-1.5, 5)"}))


def fourier_burgers():
    problem = BurgersProblem(
        viscosity=lambda x: x[:, 0],
        initial=lambda x: x[:, 1:4],
        initial_frequencies=[1, 4],
        left=lambda x: x[:, 4],
        left_frequencies=[10],
        right=lambda x: x[:, 5],
        right_frequencies=[25],
    )
    amplitudes = dict.fromkeys(("a0", "a1", "a2", "left", "right"), "uniform(-2, 2)")
    return PdeExample(problem, Inputs({"nu": "uniform(0.2, 2)", **amplitudes}))


def norm_matrix(example):
    problem = example.problem
    if isinstance(problem, BurgersProblem):
        return sparse.block_diag([[[0]], linear_elements(problem.elements)[1], [[0]]])
    if problem.mass is not None:
        return problem.mass
    weights = problem.weights["operator_weights"](example.inputs.from_unit(np.full((1, len(example.inputs)), 0.5)))[0]
    return sum(weight * operator for weight, operator in zip(weights, problem.operators, strict=True))


def effectivities(example, reduced, x, y, states):
    """Of the state and the output, in shape (2, sizes, points)."""
    gram = norm_matrix(example)
    found = []
    for basis in map(reduced.truncated, range(1, reduced.size_ + 1)):
        (field, state_bound), (value, bound) = (f(x, return_bound=True) for f in (basis.reconstruct, basis.predict))
        errors = np.sqrt(np.abs(((field - states) @ gram * (field - states)).sum(axis=1))), np.abs(value - y)
        with np.errstate(divide="ignore"):
            found.append(np.divide([state_bound, bound], errors))
    return np.swapaxes(found, 0, 1)


def main():
    examples = {
        "−u″ + u = μ": reaction_diffusion(),
        "random diffusion": random_diffusion(),
        "thermal block, mean": thermal_block(output="mean"),
        "thermal block, quarter": thermal_block(),
        "transport": transport(),
        "heat bar": heat_bar(),
        "Burgers": burgers(),
        "Burgers, Fourier data": fourier_burgers(),
    }
    print(
        "| problem | method | sizes | least effectivity | median, state | median, output |\n|---|---|---|---|---|---|"
    )
    for name, example in examples.items():
        x = example.inputs.sample(POINTS, method="random", rng=1)
        y = example(x)
        states = example.problem.solve(x)
        for method in ("greedy", "pod"):
            reduced = ReducedBasis(example.problem, example.inputs, size=LARGEST_SIZE, method=method).fit()
            ratios = effectivities(example, reduced, x, y, states)
            bounds = reduced.history_.output_bound
            medians = [f"{np.median(part[bounds >= min(bounds[0], 100 * bounds.min())]):,.1f}" for part in ratios]
            print(f"| {name} | {method} | 1–{reduced.size_} | {ratios.min():.6f} | {' | '.join(medians)} |", flush=True)
            if not ratios.min() >= 1:
                raise AssertionError(f"A bound of {name} is below its error.")


if __name__ == "__main__":
    main()
