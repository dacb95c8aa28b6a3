"""Small problems that between them take every path of the reduction."""

from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
from scipy import sparse

from surrogates import AffineProblem, BurgersProblem, Inputs, ReducedBasis
from surrogates.models.burgers import burgers
from surrogates.models.diffusion import random_diffusion, reaction_diffusion
from surrogates.models.example import PdeExample, linear_elements
from surrogates.models.heat_bar import heat_bar
from surrogates.models.thermal_block import thermal_block

STIFFNESS, MASS, NODES = linear_elements(40)
CONVECTION = sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=MASS.shape)
MEAN = MASS @ np.ones(39)
PROBE = np.eye(39)[9]
WAVE = MASS @ np.sin(7 * NODES)
THREE = Inputs({"a": "uniform(0.2, 1)", "b": "uniform(-3, 3)", "c": "normal(1, 0.5)"})


def unit_and_c(x):
    return np.column_stack([np.ones(len(x)), x[:, 2]])


def convection(**options):
    """Not symmetric, with two loads and two outputs."""
    outputs = {"mean": MEAN, "probe": PROBE}
    problem = AffineProblem(
        [STIFFNESS, CONVECTION], lambda x: x[:, :2], [MEAN, WAVE], outputs, load_weights=unit_and_c, **options
    )
    return PdeExample(problem, THREE)


def helmholtz():
    """A weight changes sign, so the min-theta rule fails; the sum is coercive since 0.2·π² > 1.5."""
    problem = AffineProblem([STIFFNESS, MASS], lambda x: x[:, :2] * [1, 0.5], [WAVE], PROBE, inner_product=STIFFNESS)
    return PdeExample(problem, THREE)


def mixed_units():
    """Unknowns whose units span twelve decades."""
    units = sparse.diags_array(np.geomspace(1e-6, 1e6, 39))
    operators = [units @ STIFFNESS @ units, units @ MASS @ units]
    problem = AffineProblem(operators, lambda x: np.exp(x[:, :2]), [units @ WAVE], units @ MEAN)
    return PdeExample(problem, THREE)


def transient():
    schedule = np.column_stack([np.ones(12), np.cos(np.arange(12))])
    timing = {"mass": MASS, "duration": 0.3, "steps": 12, "schedule": schedule}
    return convection(initial=[NODES * (1 - NODES)], initial_weights=lambda x: x[:, 2], **timing)


def fourier_burgers():
    problem = BurgersProblem(
        viscosity=lambda x: x[:, 0],
        initial=lambda x: x[:, 1:4],
        initial_frequencies=[1, 4],
        left=lambda x: x[:, 4],
        left_frequencies=[10],
        right=lambda x: x[:, 5],
        right_frequencies=[25],
        source=1,
        elements=30,
    )
    amplitudes = dict.fromkeys(("a0", "a1", "a2", "left", "right"), "uniform(-1, 1)")
    return PdeExample(problem, Inputs({"nu": "uniform(0.3, 2)", **amplitudes}))


EXAMPLES = {
    "reaction": reaction_diffusion,
    "diffusion": random_diffusion,
    "compliant": lambda: thermal_block(8, output="mean"),
    "block": lambda: thermal_block(8),
    "convection": convection,
    "helmholtz": helmholtz,
    "mixed units": mixed_units,
    "transient": transient,
    "heat bar": lambda: heat_bar(30, 20),
    "burgers": burgers,
    "fourier burgers": fourier_burgers,
}


@cache
def _fitted(name, size=20, method="greedy"):
    example = EXAMPLES[name]()
    return example, ReducedBasis(example.problem, example.inputs, size=size, method=method, training=128).fit()


@pytest.fixture(scope="session")
def fitted():
    """From a name to its example and a basis, which tests must not change."""
    return _fitted


@pytest.fixture
def warns():
    """As `pytest.warns`, by the warning's code. Its text must also hold the `remedy`."""

    @contextmanager
    def expecting(code, remedy):
        with pytest.warns(UserWarning) as caught:
            yield
        (warning,) = [each.message.args[0] for each in caught if getattr(each.message.args[0], "code", None) == code]
        assert remedy in warning

    return expecting


@pytest.fixture(params=EXAMPLES)
def name(request):
    return request.param
