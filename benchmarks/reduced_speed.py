"""A reduced basis online, beside pyMOR and NumPy: python -m benchmarks.reduced_speed

The thermal block has 4 operators, and all three use the same 16 modes. Its mean temperature needs no dual problem, so
that the output's bound is the squared residual over the coercivity bound, and one reduced solve gives both.
"""

import os
from unittest import mock

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from benchmarks.timing import cpu_seconds, matrix_multiply_rate
from surrogates import ReducedBasis
from surrogates.models.thermal_block import thermal_block

SIZE = 16
MEDIAN = 0.55


def with_pymor(problem, modes):
    from pymor.basic import CoerciveRBReductor, LincombOperator, NumpyMatrixOperator, StationaryModel, set_log_levels
    from pymor.parameters.functionals import MinThetaParameterFunctional, ProjectionParameterFunctional

    set_log_levels({"pymor": "ERROR"})
    parts = [NumpyMatrixOperator(sparse.csc_matrix(part)) for part in problem.operators]
    weights = [ProjectionParameterFunctional("k", 4, q) for q in range(4)]
    load = NumpyMatrixOperator(problem.loads.T)
    output = NumpyMatrixOperator(problem.functionals)
    model = StationaryModel(LincombOperator(parts, weights), load, output_functional=output)
    coercivity = MinThetaParameterFunctional(weights, model.parameters.parse([MEDIAN] * 4))
    product = LincombOperator(parts, [MEDIAN] * 4).assemble()
    basis = model.solution_space.from_numpy(modes.T)
    reduced = CoerciveRBReductor(model, basis, product=product, coercivity_estimator=coercivity).reduce()

    def predict(x):
        found = [reduced.compute(output=True, solution_error_estimate=True, mu=point) for point in x]
        value, state_bound = np.array([[a["output"].item(), a["solution_error_estimate"].item()] for a in found]).T
        return value, state_bound**2 * x.min(axis=1) / MEDIAN

    return predict


def with_numpy(problem, modes):
    load = problem.loads[0]
    images = np.array([(part @ modes.T).T for part in problem.operators])
    root = linalg.cholesky(MEDIAN * sum(part.toarray() for part in problem.operators), lower=True)
    pieces = linalg.solve_triangular(root, np.vstack([load, *images]).T, lower=True)
    factor = np.linalg.qr(pieces, mode="r")
    matrices = images @ modes.T
    tested = modes @ load

    def predict(x):
        states = np.linalg.solve(np.tensordot(x, matrices, 1), tested)
        residuals = factor[:, 0] - (x[:, :, None] * states[:, None]).reshape(len(x), -1) @ factor[:, 1:].T
        return states @ tested, np.square(residuals).sum(axis=1) * MEDIAN / x.min(axis=1)

    return predict


def race():
    example = thermal_block(output="mean")
    reduced = ReducedBasis(example.problem, example.inputs, size=SIZE).fit()
    x = example.inputs.sample(200_000, method="random", rng=1)
    ours = cpu_seconds(lambda: reduced.predict(x, return_bound=True)) / len(x)
    share = 2 * reduced._online.work / ours / matrix_multiply_rate()
    print(f"Reduced basis, {SIZE} modes, output and bound: {1e9 * ours:.0f} ns a point, {share:.0%} of the matmul rate")
    value, bound = reduced.predict(x[:100], return_bound=True)
    for name, build, n in (("pyMOR", with_pymor, 300), ("NumPy", with_numpy, 4096)):
        rival = build(example.problem, reduced._online.span)
        their_value, their_bound = rival(x[:100])
        np.testing.assert_allclose(their_value, value, rtol=1e-11)
        # Ours alone has an allowance for round-off.
        np.testing.assert_allclose(their_bound, bound, rtol=1e-4, atol=1e-10 * value.mean())
        theirs = cpu_seconds(lambda n=n, rival=rival: rival(x[:n]), 3) / n
        print(f"  {name}: {1e6 * theirs:.1f} µs, {theirs / ours:,.0f} times ours", flush=True)
    example = thermal_block()
    reduced = ReducedBasis(example.problem, example.inputs, size=SIZE).fit()
    dual = cpu_seconds(lambda: reduced.predict(x, return_bound=True)) / len(x)
    print(f"  Ours, for an output that needs a dual problem too: {1e9 * dual:.0f} ns")


def main():
    with mock.patch.dict(os.environ, SOBOLITH_THREADS="1"), threadpool_limits(1):
        race()


if __name__ == "__main__":
    main()
