"""Name the method that fits a problem and a budget."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

from surrogates.compute.arguments import check_choice, check_count
from surrogates.inputs.joint import InputsLike, as_inputs

SHAPES = ("unknown", "monotone", "additive", "linear")


@dataclass(frozen=True)
class Advice:
    """A method, the call that runs it, the runs it takes, and why it was chosen."""

    method: str
    call: str
    runs: int
    reason: str

    def __repr__(self) -> str:
        return f"Use {self.method}, in about {self.runs:,} runs: {self.call}\n{self.reason}"


def advise(
    inputs: InputsLike | int,
    runs: int,
    *,
    shape: str = "unknown",
    signs_known: bool = False,
    active: int | None = None,
    dependent: bool | None = None,
    gradients: bool = False,
) -> Advice:
    """Choose a method from the number of inputs, the budget and what is known of the model.

    Parameters
    ----------
    inputs : Inputs or int
        The inputs, or just their number.
    runs : int
        The runs that you can afford.
    shape : {"unknown", "monotone", "additive", "linear"}
        "additive" is monotone without interactions.
    signs_known : bool
        Whether you know which way each input moves the output. That makes it monotone.
    active : int, optional
        How many inputs you expect to matter; by default a tenth.
    dependent : bool, optional
        By default, whether `inputs` are correlated.
    gradients : bool
        Whether each run also gives the derivatives.

    Returns
    -------
    Advice
        The method, its call, its runs and the reason.

    Examples
    --------
    >>> import sobolith as sb
    >>> advice = sb.screening.advise(50, 300)
    >>> advice.method, advice.runs
    ('morris', 255)
    """
    runs = check_count("runs", runs)
    shape = check_choice("shape", shape, SHAPES)
    if isinstance(inputs, int | numbers.Real):
        d = check_count("inputs", inputs)
    else:
        inputs = as_inputs(inputs)
        d = max(1, int(inputs._varying.sum()))
        dependent = not inputs._dependence.is_independent if dependent is None else dependent
    active = min(d, math.ceil(d / 10) if active is None else check_count("active", active))
    shape = "monotone" if signs_known and shape == "unknown" else shape
    options = _options(d, runs, shape, signs_known, active, bool(dependent), gradients)
    affordable = [advice for advice in options if advice.runs <= runs]
    if affordable:
        return affordable[0]
    least = min(options, key=lambda advice: advice.runs)
    raise ValueError(
        f"No method separates {d} inputs in {runs} runs; the cheapest is {least.method}, with {least.runs}. "
        "Screen groups of inputs instead, or raise the budget."
    )


def _options(
    d: int, runs: int, shape: str, signs_known: bool, active: int, dependent: bool, gradients: bool
) -> list[Advice]:
    """The methods that apply, the most informative first. Their costs are the rules of thumb in docs/choosing.md."""
    fitted = min(max(runs, 10 * d, 20), max(1000, 10 * d))
    screen = "Then fix the idle inputs, and quantify the rest."
    trajectories = min(max(runs // (d + 1), 4), 20)
    hadamard = 4 * (d // 4 + 1)
    n = max(runs // (d + 2), 1024)
    n = min(2 ** (n.bit_length() - 1), 2**16)
    sample = min(max(runs, 2 * d + 2), 10 * d)
    if dependent:
        reason = "Sobol indices mislead for dependent inputs; Shapley effects on a surrogate do not."
        cost = max(min(fitted, runs), 5 * d)
        return [Advice("shapley", "analyze(x, y, inputs).shapley", cost, reason)]
    halving = min(d + 1, 2 + math.ceil(active * math.log2(2 * d / active)))
    table = [
        (True, "pick_freeze", f"pick_freeze(model, inputs, n={n})", n * (d + 2),
         "The budget allows Monte Carlo, which assumes nothing of the model."),
        (True, "analyze", f"analyze(x, y, inputs) on x = inputs.sample({fitted})", fitted,
         "Ten runs an input usually fit a surrogate, which gives Sobol indices with intervals."),
        (gradients, "dgsm", "dgsm_from_gradients(x, y, gradients, inputs)", min(max(runs, 10), 200),
         f"Gradients bound every total index at a cost that does not grow with the inputs. {screen}"),
        (shape in ("linear", "additive"), "regression", f"regression(x, y, inputs) on x = inputs.sample({sample})",
         sample, "A linear or rank fit ranks such a model, and its Q² checks the assumption."),
        (True, "morris", f"morris(model, inputs, trajectories={trajectories})", trajectories * (d + 1),
         f"It screens a model of any shape. {screen}"),
        (shape != "unknown", "plackett_burman", "plackett_burman(model, inputs, fold=True)", 2 * hadamard,
         f"The fold-over keeps pair interactions out of the main effects. {screen}"),
        (shape in ("linear", "additive"), "plackett_burman", "plackett_burman(model, inputs)", hadamard,
         f"Without interactions, one run an input gives each effect. {screen}"),
        (shape in ("linear", "additive"), "one_at_a_time", "one_at_a_time(model, inputs, central=False)", d + 1,
         f"Without interactions, one run an input gives each effect. {screen}"),
        (signs_known, "bifurcation", "sequential_bifurcation(model, inputs, signs=signs)", halving,
         f"With known signs and about {active} active inputs, halving finds them in the fewest runs. {screen}"),
        (True, "analyze", f"analyze(x, y, inputs) on x = inputs.sample({runs})", max(runs, d + 2, 8 * active, 10),
         "A gamble: so few runs only fit a surrogate if few inputs matter. Trust it only if Q² is high."),
    ]  # fmt: skip
    return [Advice(*row[1:]) for row in table if row[0]]
