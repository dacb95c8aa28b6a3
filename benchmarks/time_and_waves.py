"""Bounds along time and across resonances, against full solves: python -m benchmarks.time_and_waves [WORD ...]

The full solves are written here, with SciPy's solver, from the matrices as they were given. Words choose the problems.
"""

import sys
import time

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.helpers import grad
from skfem.models.poisson import laplace, mass, unit_load

import sobolith as sb
from surrogates.models.example import linear_elements

POINTS = 1000
TOLERANCE = 1e-3
PARTS = {"magnitude": np.abs, "real": np.real, "imag": np.imag}


def columns(*parts):
    return np.column_stack(np.broadcast_arrays(*parts))


def segments(elements, count):
    """The stiffness of each of several equal parts of a string."""
    difference = sparse.diags_array([1.0, -1], offsets=[0, -1], shape=(elements, elements - 1))
    owner = np.arange(elements) * count // elements
    return [difference.T @ sparse.diags_array(elements * (owner == k) * 1.0) @ difference for k in range(count)]


def string(damping="uniform(0.01, 0.05)", frequency="uniform(2, 17)"):
    inertia = linear_elements(300)[1]
    pieces = {
        "operators": [*segments(300, 2), inertia],
        "operator_weights": lambda x: np.column_stack([x[:, :2] * (1 + 1j * x[:, [2]]), -(x[:, 3] ** 2)]),
        "loads": [np.eye(299)[70]],
        "output": [np.eye(299)[220]],
        "output_part": "magnitude",
    }
    return pieces, {"left": "uniform(0.8, 1.2)", "right": "normal(1, 0.05)", "loss": damping, "omega": frequency}


def square(cells):
    """The bases of a unit square and of its two halves."""
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    is_left = mesh.p[0, mesh.t].mean(axis=0) < 0.5
    halves = [skfem.Basis(mesh, skfem.ElementTriP1(), elements=np.flatnonzero(side)) for side in (is_left, ~is_left)]
    return skfem.Basis(mesh, skfem.ElementTriP1()), halves


def bump(basis, x, y):
    return mass.assemble(basis) @ np.exp(-80 * ((basis.mesh.p[0] - x) ** 2 + (basis.mesh.p[1] - y) ** 2))


def flow(basis):
    return skfem.BilinearForm(lambda u, v, _: (grad(u)[0] + 0.5 * grad(u)[1]) * v).assemble(basis)


def helmholtz():
    """Two media in a rigid box, one wall of which absorbs. Nothing is fixed, so the stiffness is singular."""
    whole, halves = square(32)
    wall = skfem.FacetBasis(whole.mesh, whole.elem, facets=whole.mesh.facets_satisfying(lambda p: p[0] == 1))
    pieces = {
        "operators": [laplace.assemble(whole), *map(mass.assemble, halves), 1j * mass.assemble(wall)],
        "operator_weights": lambda x: columns(1, -(x[:, 0] ** 2), -((x[:, 0] / x[:, 1]) ** 2), x[:, 0] * x[:, 2]),
        "loads": [bump(whole, 0.2, 0.3), 1j * bump(whole, 0.7, 0.8)],
        "load_weights": lambda x: columns(1, np.exp(1j * x[:, 3])),
        "output": [bump(whole, 0.8, 0.2), unit_load.assemble(wall)],
        "output_part": "real",
    }
    ranges = {"k": "uniform(4, 10)", "speed": "uniform(0.9, 1.1)", "admittance": "uniform(0.2, 0.6)"}
    return pieces, ranges | {"phase": "uniform(0, 3)"}


def convected():
    whole, _ = square(24)
    free = whole.mesh.interior_nodes()
    pieces = {
        "operators": [part[free][:, free] for part in (laplace.assemble(whole), mass.assemble(whole), flow(whole))],
        "operator_weights": lambda x: columns(1, -(x[:, 0] ** 2) + 1j * x[:, 0] * x[:, 1], x[:, 2] * (1 + 0.2j)),
        "loads": [bump(whole, 0.2, 0.3)[free]],
        "output": [(1 + 2j) * bump(whole, 0.8, 0.6)[free]],
        "output_part": "imag",
    }
    return pieces, {"omega": "uniform(3, 9)", "drag": "uniform(0.4, 0.8)", "flow": "uniform(-2, 2)"}


def undamped():
    """Real and indefinite, between its second and third resonances."""
    _, inertia, nodes = linear_elements(300)
    pieces = {
        "operators": [*segments(300, 3), inertia],
        "operator_weights": lambda x: np.column_stack([x[:, :3], -(x[:, 3] ** 2)]),
        "loads": [inertia @ np.exp(nodes)],
        "output": [np.eye(299)[220]],
    }
    return pieces, dict.fromkeys("abc", "uniform(0.9, 1.1)") | {"omega": "uniform(6.8, 8.7)"}


def heat_bar(**options):
    example = sb.models.heat_bar()
    problem = example.problem
    pieces = {name: problem.weights[name].given for name in ("operator_weights", "initial_weights", "output_offset")}
    pieces |= {"operators": list(problem.operators), "output": problem.functionals, "initial": problem.initial}
    return pieces | {"mass": problem.mass, "duration": 20, "steps": 100} | options, example.inputs


def plume():
    """Not symmetric, with two loads, two outputs, and a capacity and an initial state that depend on the inputs."""
    whole, halves = square(20)
    free = whole.mesh.interior_nodes()
    times = np.linspace(0, 1, 41)[1:]
    pieces = {
        "operators": [part[free][:, free] for part in (laplace.assemble(whole), flow(whole))],
        "operator_weights": lambda x: x[:, :2],
        "mass": [mass.assemble(half)[free][:, free] for half in halves],
        "mass_weights": lambda x: columns(1, x[:, 2]),
        "loads": [bump(whole, 0.2, 0.3)[free], unit_load.assemble(whole)[free]],
        "load_weights": lambda x: columns(40, x[:, 3]),
        "schedule": columns(times < 0.3, np.sin(9 * times)),
        "initial": [1.0 * (whole.mesh.p[1, free] < 0.5)],
        "initial_weights": lambda x: x[:, 3],
        "output": [bump(whole, 0.8, 0.6)[free], unit_load.assemble(whole)[free]],
        "duration": 0.3,
        "steps": 40,
        "output_steps": range(1, 41),
    }
    ranges = {"k": "uniform(0.3, 0.6)", "flow": "uniform(0.5, 2)", "capacity": "uniform(0.7, 1.4)"}
    return pieces, ranges | {"level": "normal(1, 0.2)"}


def insulated():
    """No unknown is fixed, so A is singular."""
    whole, halves = square(20)
    pieces = {
        "operators": list(map(laplace.assemble, halves)),
        "operator_weights": lambda x: x[:, :2],
        "mass": mass.assemble(whole),
        "loads": [bump(whole, 0.2, 0.3)],
        "load_weights": lambda x: x[:, 2],
        "output": [bump(whole, 0.8, 0.6)],
        "duration": 1,
        "steps": 40,
        "output_steps": range(1, 41),
    }
    return pieces, dict.fromkeys("ab", "lognormal(mean=0.5, std=0.15)") | {"power": "uniform(0.8, 1.2)"}


def full_output(pieces, x):
    """At one point, of shape (1, d)."""

    def combined(name, weights):
        factors = np.ravel(pieces[weights](x)) if weights in pieces else [1]
        parts = [pieces[name]] if sparse.issparse(pieces[name]) else pieces[name]
        return [factor * part for factor, part in zip(factors, parts, strict=True)]

    operator = sum(combined("operators", "operator_weights"))
    offset = pieces["output_offset"](x) if "output_offset" in pieces else 0
    if "mass" not in pieces:
        state = splu(sparse.csc_array(operator, dtype=complex)).solve(sum(combined("loads", "load_weights")))
        return PARTS[pieces.get("output_part", "real")](np.array(pieces["output"]) @ state + offset)
    inertia = sum(combined("mass", "mass_weights")) * pieces["steps"] / pieces["duration"]
    factor = splu(sparse.csc_array(operator + inertia))
    zero = np.zeros(operator.shape[0])
    loads = combined("loads", "load_weights") if "loads" in pieces else [zero]
    states = [sum(combined("initial", "initial_weights")) if "initial" in pieces else zero]
    for factors in pieces.get("schedule", np.ones((pieces["steps"], 1))):
        states.append(factor.solve(inertia @ states[-1] + factors @ loads))
    return (pieces["output"] @ np.array(states)[list(pieces.get("output_steps", [-1]))].T + offset).ravel()


PROBLEMS = {
    "heat bar, at the end": heat_bar,
    "heat bar, 100 steps": lambda: heat_bar(output_steps=range(1, 101)),
    "plume": plume,
    "insulated plate": insulated,
    "damped string": string,
    "lightly damped string": lambda: string("uniform(0.0005, 0.002)", "uniform(2, 11)"),
    "undamped string": undamped,
    "Helmholtz": helmholtz,
    "convected wave": convected,
}


def measure(name):
    pieces, inputs = PROBLEMS[name]()
    start = time.process_time()
    reduced = sb.ReducedBasis(sb.AffineProblem(**pieces), inputs, tolerance=TOLERANCE).fit()
    fitting = time.process_time() - start
    x = reduced.inputs.sample(POINTS, method="random", rng=1)
    start = time.process_time()
    y = np.array([full_output(pieces, point[None]) for point in x])
    solving = time.process_time() - start
    least = np.inf
    for size in range(1, reduced.size_ + 1):
        basis = reduced.truncated(size)
        start = time.process_time()
        value, bound = np.reshape(basis.predict(x, return_bound=True), (2, *y.shape))
        predicting = time.process_time() - start
        with np.errstate(divide="ignore"):
            ratios = bound / np.abs(value - y)
        least = min(least, ratios.min())
    cells = [
        name,
        f"{reduced.problem.unknowns:,}",
        reduced.size_,
        f"{least:.2f}",
        f"{np.median(ratios):.0f}",
        f"{np.median(bound / y.std(axis=0)):.0e}",
        f"{POINTS * fitting / solving:,.0f}",
        f"{solving / predicting:.0f}",
    ]
    print("|", " | ".join(map(str, cells)), "|", *reduced.warnings_, flush=True)
    if not least >= 1:
        raise AssertionError(f"A bound of the {name} is below its error.")


def main():
    print("| problem | unknowns | modes | least effectivity | median | bound over spread | fit, in solves | speed-up |")
    print("|---" * 8 + "|")
    for name in PROBLEMS:
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            measure(name)


if __name__ == "__main__":
    main()
