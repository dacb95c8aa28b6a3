"""Every method whose runs are known in advance, by name."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from indices.results.result import Result
from indices.sampling.design import Design
from indices.screening.analysis_of_variance import AnovaDesign
from indices.screening.derivative_measures import DgsmDesign
from indices.screening.elementary_effects import MorrisDesign
from indices.screening.local_effects import OneAtATimeDesign
from indices.screening.regression_coefficients import regression_design
from indices.screening.summary import uncertainty_design
from indices.screening.taylor_expansion import TaylorDesign
from indices.screening.two_level import FactorialDesign, PlackettBurmanDesign
from indices.variance.first_order import rank_index_design, rbd_fast_design
from indices.variance.fourier import EfastDesign, FastDesign
from indices.variance.pick_freeze import PickFreezeDesign
from surrogates.compute.arguments import Seed, check_choice, check_confidence, check_count
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

METHODS: Mapping[str, Callable[..., Design[Any]]] = MappingProxyType({
    "pick_freeze": PickFreezeDesign,
    "morris": MorrisDesign,
    "one_at_a_time": OneAtATimeDesign,
    "taylor": TaylorDesign,
    "factorial": FactorialDesign,
    "plackett_burman": PlackettBurmanDesign,
    "anova": AnovaDesign,
    "regression": regression_design,
    "fast": FastDesign,
    "efast": EfastDesign,
    "rbd_fast": rbd_fast_design,
    "rank_index": rank_index_design,
    "dgsm": DgsmDesign,
    "uncertainty": uncertainty_design,
})  # fmt: skip


def plan(
    method: str, inputs: InputsLike, *, groups: Groups | None = None, rng: Seed = None, **options: object
) -> Design[Result]:
    """The design of a method, by its name.

    Parameters
    ----------
    method : str
        "pick_freeze", "morris", "one_at_a_time", "taylor", "factorial", "plackett_burman", "anova", "regression",
        "fast", "efast", "rbd_fast", "rank_index", "dgsm" or "uncertainty".
    inputs : Inputs
        The inputs and their distributions.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    rng : int or Generator, optional
        The seed of the random choices.
    **options
        Those of the method. Every one takes `confidence`, and `runs` as a budget that the design stays within.

    Returns
    -------
    Design
        Its runs, which it analyses once their outputs are known.

    Examples
    --------
    >>> import sobolith as sb
    >>> design = sb.screening.plan("morris", {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}, runs=31, rng=0)
    >>> len(design), design.run(lambda x: x @ [1, 2]).mu_star.value.round(3)
    (30, array([1., 2.]))
    """
    build = METHODS[check_choice("method", method, METHODS)]
    known = list(inspect.signature(build).parameters)[1:]
    for name in options:
        check_choice(f"option of {method}", name, dict.fromkeys([*known, "runs", "confidence"]))
    check_confidence(options.get("confidence", 0.95))
    given = {"groups": groups, "rng": rng, **options}
    design = build(inputs, **{name: value for name, value in given.items() if name in known})
    if options.get("runs") is not None and len(design) > check_count("runs", options["runs"]):
        raise ValueError(f"This {method} design has {len(design):,} runs, over the {options['runs']} allowed by runs.")
    return design
