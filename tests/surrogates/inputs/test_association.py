"""Dependence is found where it exists, and in no design of independent inputs."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from surrogates import Inputs
from surrogates.designs.recognition import recognise_layout
from surrogates.inputs.association import associations


def latin(rng, n=40, d=4):
    return qmc.LatinHypercube(d, rng=rng).random(n)


def crossed(settings, steps=10):
    return np.array([[*setting, t] for setting in settings for t in np.linspace(0, 1, steps)])


def morris(rng, d=8, levels=4, count=20):
    points = []
    for _ in range(count):
        points.append(rng.integers(levels, size=d))
        for j in rng.permutation(d):
            points.append(np.where(np.arange(d) == j, (points[-1] + levels // 2) % levels, points[-1]))
    return np.array(points) / (levels - 1)


def pick_freeze(rng, d=6, n=12):
    a, b = rng.random((2, n, d))
    return np.vstack([a, b, *(np.where(np.arange(d) == j, b, a) for j in range(d))])


def star(centre, steps=15):
    d = len(centre)
    return np.array([np.where(np.arange(d) == j, t, centre) for j in range(d) for t in np.linspace(0, 1, steps)])


def maximin(rng, n=200, d=5):
    x = latin(rng, n, d)
    for _ in range(4000):
        pair = rng.choice(n, 2, replace=False)
        trial = x.copy()
        j = rng.integers(d)
        trial[pair, j] = x[pair[::-1], j]
        crowding = [(np.sort(cdist(z[pair], z))[:, 1:] ** -8).sum() for z in (x, trial)]
        x = trial if crowding[1] < crowding[0] else x
    return x


def sparse_grid(d=3):
    nodes = [[0], [-1, 0, 1], np.linspace(-1, 1, 5), np.linspace(-1, 1, 9), np.linspace(-1, 1, 17)]
    orders = [order for order in product(range(5), repeat=d) if sum(order) <= 4]
    return np.unique([point for order in orders for point in product(*(nodes[k] for k in order))], axis=0)


def thinned(x, rng):
    return x[rng.random(len(x)) < 0.85]


def correlated(rng, n=100, d=3, rho=0.7):
    return rng.multivariate_normal(np.zeros(d), rho + (1 - rho) * np.eye(d), n)


def on_sphere(rng, n, d):
    z = rng.normal(size=(n, d))
    return z / np.linalg.norm(z, axis=1, keepdims=True)


def grid(levels, d):
    return np.array(list(product(np.linspace(0, 1, levels), repeat=d)))


def where(x, keep):
    return x[keep(*x.T)]


INDEPENDENT = {
    "random": (lambda rng: rng.random((80, 5)), None),
    "rounded": (lambda rng: rng.normal(size=(300, 3)).round(1), None),
    "switch": (lambda rng: np.c_[rng.random(60), rng.random(60) < 0.15], None),
    "latin": (latin, "Latin"),
    "morris": (morris, "Morris"),
    "morris in few inputs": (lambda rng: morris(rng, 4, 4, 12), "Morris"),
    "morris in many inputs": (lambda rng: morris(rng, 25, 6, 6), "Morris"),
    "morris shuffled": (lambda rng: rng.permutation(morris(rng, 10, 6)), "Morris"),
    "morris with failures": (lambda rng: thinned(morris(rng, 12), rng), "Morris"),
    "morris with seeds": (lambda rng: crossed(morris(rng, 8, 6, 35), 5), "Morris"),
    "sweep": (lambda rng: crossed(rng.random((12, 3))), "sweep"),
    "sweep of four settings": (lambda rng: crossed(latin(rng, 4, 5), 30), "sweep"),
    "sweep on a lattice": (lambda rng: crossed(rng.integers(4, size=(10, 4)), 20), "sweep"),
    "sweep with failures": (lambda rng: thinned(crossed(rng.random((8, 4)), 20), rng), "sweep"),
    "random sweep": (lambda rng: np.c_[np.repeat(rng.random((10, 3)), 12, axis=0), rng.random(120)], "sweep"),
    "pick-freeze": (pick_freeze, "pick-freeze"),
    "star": (lambda rng: np.vstack([star(rng.random(4)), np.ones(4), np.zeros(4)]), "one-at-a-time"),
    "star from a corner": (lambda rng: star(np.zeros(3), 30), "one-at-a-time"),
    "stars": (lambda rng: np.vstack([star(centre, 8) for centre in rng.random((6, 4))]), "radial"),
    "star and sample": (lambda rng: np.vstack([star(np.full(3, 0.5), 30), rng.random((40, 3))]), ""),
    "clusters": (lambda rng: np.repeat(rng.random((8, 4)), 12, axis=0) + rng.normal(0, 0.02, (96, 4)), "clusters"),
    "finite differences": (lambda rng: np.vstack([p + 1e-5 * np.eye(7, 6) for p in rng.random((9, 6))]), "radial"),
    "trail": (lambda rng: 0.3 + np.geomspace(1, 0.005, 60)[:, None] * (rng.random((60, 5)) - 0.3), "trail"),
    "loose clusters": (lambda rng: np.repeat(latin(rng, 7, 3), 8, axis=0) + rng.normal(0, 0.04, (56, 3)), "clusters"),
    "jittered sweep": (
        lambda rng: crossed(rng.random((10, 3))) + rng.normal(0, [0.003, 0.003, 0.003, 0], (100, 4)),
        "clusters",
    ),
    "sobol": (lambda rng: qmc.Sobol(20, rng=rng).random(64)[:50], "Sobol"),
    "grid": (lambda rng: grid(4, 3), "grid"),
    "sparse grid": (lambda rng: sparse_grid(), "sparse grid"),
}
DEPENDENT = {
    "correlated": correlated,
    "correlated and rounded": lambda rng: correlated(rng, 300).round(1),
    "correlated levels": lambda rng: np.c_[correlated(rng, 150, 2, 0.85).round(), rng.random(150)],
    "correlated and repeated": lambda rng: np.tile(correlated(rng, 60), (4, 1)),
    "correlated and swept": lambda rng: crossed(correlated(rng, 40, 2, 0.85)),
    "switch that follows": lambda rng: (lambda z: np.c_[z[:, 0], z[:, 1] > 0])(correlated(rng)),
    "ring": lambda rng: on_sphere(rng, 60, 2),
    "large ring": lambda rng: on_sphere(rng, 500, 2),
    "thick ring": lambda rng: np.c_[on_sphere(rng, 150, 2) * rng.uniform(0.7, 1, (150, 1)), rng.random(150)],
    "even ring": lambda rng: np.exp(2j * np.pi * np.arange(48) / 48).view(float).reshape(-1, 2).round(9),
    "disc": lambda rng: where(rng.uniform(-1, 1, (800, 2)), lambda a, b: a**2 + b**2 < 1),
    "sphere": lambda rng: np.c_[on_sphere(rng, 60, 4), rng.random(60)],
    "parabola": lambda rng: rng.uniform(-1, 1, (200, 1)) ** [1, 2],
    "simplex": lambda rng: rng.dirichlet(np.ones(6), 40),
    "simplex on a grid": lambda rng: where(grid(6, 3), lambda a, b, c: np.isclose(a + b + c, 1)),
    "corner of a grid": lambda rng: where(grid(11, 3), lambda a, b, c: a + b + c < 1.01),
    "half a box": lambda rng: where(rng.random((300, 3)), lambda a, b, c: a < b),
    "half a grid": lambda rng: where(grid(6, 3), lambda a, b, c: a <= b),
}


def linked(x):
    inputs = Inputs({f"x{j}": "normal(0, 1)" for j in range(x.shape[1])})
    return associations(inputs, x)[0]


@pytest.mark.slow
@pytest.mark.parametrize("design", INDEPENDENT)
def test_independent_designs_are_named_and_raise_no_alarm(design):
    make, name = INDEPENDENT[design]
    tables = [make(rng).astype(float) for rng in np.random.default_rng(0).spawn(5)]
    assert sum(linked(x).any() for x in tables) == 0
    names = [recognise_layout(x).name for x in tables]
    assert sum(found is None if name is None else name in (found or "") for found in names) >= 4, names


def test_a_maximin_hypercube_that_is_built_point_by_point_is_independent():
    rng = np.random.default_rng(0)
    free = np.tile(np.arange(700.0)[:, None], 9)
    x = np.empty((0, 9))
    while len(free):
        picks = np.vstack([rng.permuted(np.indices(free.shape)[0], axis=0) for _ in range(3)])
        candidates = np.take_along_axis(free, picks, axis=0)
        best = cdist(candidates, x).min(axis=1, initial=np.inf).argmax()
        x = np.vstack([x, candidates[best]])
        free[picks[best], range(9)] = free[-1]
        free = free[:-1]
    assert np.corrcoef(np.square(x - 350).T)[0, 1:].mean() > 0.1
    assert not linked(x).any()


def test_a_maximin_hypercube_is_independent():
    assert not linked(maximin(np.random.default_rng(0))).any()


@pytest.mark.parametrize("design", DEPENDENT)
def test_dependence_is_found(design):
    for rng in np.random.default_rng(0).spawn(4):
        links = linked(DEPENDENT[design](rng).astype(float))
        assert links[0].any() and links[1].any()


@pytest.mark.parametrize("method", ["lhs", "sobol"])
def test_a_space_filling_design_may_be_correlated(method):
    inputs = Inputs(dict.fromkeys("abc", "uniform(0, 1)"), {("a", "b"): 0.6})
    assert np.argwhere(linked(inputs.sample(80, method=method, rng=0))).tolist() == [[0, 1], [1, 0]]
