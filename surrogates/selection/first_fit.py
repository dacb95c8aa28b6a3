"""The kernels that nearly every automatic fit needs, in two halves that take about as long to compile.

A call that is missing or outdated here costs only time. A test compares the lists with what a fit does compile.
"""

from functools import cache

from surrogates.compute.ahead import Call, compile_together

HERE = (
    Call("surrogates.chaos.polynomials", "_recur", "vector vector vector matrix"),
    Call(
        "surrogates.chaos.dictionary",
        "_add_terms",
        "int16s int16-matrix integers flags integer number integers int16-matrix int32-matrix vector int32s integer",
    ),
    Call(
        "surrogates.chaos.forward",
        "_take_best",
        "matrix int32-matrix vector vector integers flags integer integer integer number matrix matrix",
    ),
    Call("surrogates.chaos.backward", "_eliminate", "matrix vector vector integer integers vector"),
    Call(
        "surrogates.chaos.evaluation",
        "_sum_terms",
        "matrix integer-matrix matrix matrix integer-matrix integer-matrix matrix uint32s vector matrix matrix vector",
    ),
    Call(
        "surrogates.kriging.placement",
        "place_runs",
        "vector matrix vector matrix vector matrix matrix matrix vector vector",
    ),
    Call(
        "surrogates.kriging.scoring",
        "_damped_step",
        "vector vector matrix vector vector vector number matrix matrix vector",
    ),
)
# Their modules do not import scipy.stats, so the second process starts quickly.
ELSEWHERE = (
    Call("surrogates.kriging.covariance", "_correlate", "matrix matrix vector vector vector six-numbers flag matrix"),
    Call("surrogates.kriging.priors", "ridge_prior", "vector integers integer vector integers matrix vector matrix"),
    Call("surrogates.kriging.profiling", "profiled_cost", "matrix number matrix matrix"),
    Call("surrogates.kriging.profiling", "residual_precision", "matrix matrix matrix matrix"),
    Call(
        "surrogates.kriging.profiling",
        "add_information",
        "integers vector matrix matrix matrix matrix matrix vector matrix",
    ),
    Call(
        "surrogates.kriging.derivatives",
        "reduce_derivatives",
        "matrix matrix vector vector six-numbers matrix matrix matrix vector matrix",
    ),
    Call(
        "surrogates.kriging.pick_freeze",
        "_sum_correlations",
        "matrix integers integer-matrix matrix vector vector vector six-numbers matrix matrix",
    ),
)


@cache
def prepare_kernels() -> None:
    compile_together(HERE, ELSEWHERE)
