"""What an analysis says about its fit, its distributions, and the worth of coarse runs and gradients."""

from collections.abc import Collection

import numpy as np

from indices.analysis.verdict import NEGLIGIBLE, POOR_Q2, UNRELIABLE_Q2
from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.display.tables import q2_digits
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Distribution, is_categorical
from surrogates.inputs.joint import Inputs
from surrogates.selection import coarse, gradients
from surrogates.selection.auto import AutoSurrogate
from surrogates.selection.side_information import SideInformation

USUAL_RATE = 2.0  # 1 − Q² falls about as n^−2 on the benchmark problems
MOST_SEPARATE = 200  # more outputs are taken for a field, with one unit
_ANOTHER_ANSWER = 0.25  # a judgement: an aggregated index that would change so much would change the ranking
_MOST_NAMED_OUTPUTS = 24
_MOST_ECHOED = 20
_WORTH_SAYING = 0.6
_NOTICEABLE = 0.03  # the change of an index that deserves a warning
_FARTHEST = 10  # times the runs made, beyond which that rate is no guide
_LEAST_SHARE = 1e-6


def fit_warnings(outputs: tuple[str, ...], q2: Array, variance_parts: Array) -> list[Diagnostic]:
    """One for each output that is poorly predicted, or for many outputs one in aggregate."""
    if len(outputs) <= _MOST_NAMED_OUTPUTS:
        return [text for name, own in zip(outputs, q2, strict=True) for text in _poor_fit(name, own, [name])]
    warnings = _poor_fit("the outputs", float(np.nan_to_num(q2) @ variance_parts), [])
    poor = np.array(outputs)[q2 < POOR_Q2].tolist()
    if poor:
        text = f"Q² is under {POOR_Q2} for {len(poor):,} outputs ({listed(poor, 6)}), so their intervals are wide."
        warnings.append(Diagnostic(text, "poor-fit", outputs=poor))
    return warnings


def _poor_fit(label: str, q2: float, outputs: list[str]) -> list[Diagnostic]:
    if q2 < UNRELIABLE_Q2:
        text = (
            f"The surrogate cannot predict {label} (Q² = {q2:.2f}): do not rank the inputs from these indices. "
            "The output is noisy, depends on something that is not among the inputs, or needs many more runs."
        )
        return [Diagnostic(text, "no-fit", outputs=outputs)]
    if q2 < POOR_Q2:
        share = "About half" if 0.4 <= q2 <= 0.6 else f"About {1 - q2:.0%}"
        text = (
            f"{share} of the variance of {label} is unexplained (Q² = {q2:.2f}): noise, a missing input, or detail "
            "that these runs do not resolve. The values share out the explained part; the intervals allow for the rest."
        )
        return [Diagnostic(text, "poor-fit", outputs=outputs)]
    return []


def dominance_warnings(outputs: tuple[str, ...], variance_parts: Array, total: Array) -> list[Diagnostic]:
    """If the aggregate of the `total` indices, (groups, m), would be quite another with outputs of equal weight."""
    varies = variance_parts > 0
    if not 1 < varies.sum() <= MOST_SEPARATE:
        return []
    if np.abs(total[:, varies] @ variance_parts[varies] - total[:, varies].mean(axis=1)).max() < _ANOTHER_ANSWER:
        return []
    order = np.argsort(-variance_parts, kind="stable")
    count = int(np.searchsorted(np.cumsum(variance_parts[order]), 0.9)) + 1
    names = np.array(outputs)[order[:count]].tolist()
    text = (
        f"The aggregate weighs outputs by their variance, and {variance_parts[order[:count]].sum():.0%} of that is in "
        f"{listed(names, 6)}, so it says little of the others. If the outputs have different units, read each one's "
        "indices (to_frame(), or --json), or give weights of 1/variance."
    )
    return [Diagnostic(text, "dominated-aggregate", outputs=names)]


def noise_lines(noise: Estimate) -> list[str]:
    """Of one output's share of noise, if that is not negligible."""
    if not noise.value >= NEGLIGIBLE:
        return []
    return [
        f"{noise.value:.0%} of the variance ({noise.low:.0%} to {noise.high:.0%}) is noise, or detail finer than the "
        "runs resolve. The values share out the rest."
    ]


def worth_notes(rows: int, runs: int) -> list[Diagnostic]:
    """Of a table that is worth far fewer independent `runs` than it has rows."""
    if runs > _WORTH_SAYING * rows:
        return []
    text = (
        f"The {rows:,} rows are worth about {runs:,} independent runs, since they repeat or crowd each other. "
        "Such rows were held out together, and Q² and the intervals count them once."
    )
    return [Diagnostic(text, "few-independent-runs")]


def few_runs_warnings(inputs: Inputs, runs: int) -> list[Diagnostic]:
    varying = int(inputs._varying.sum())
    if runs >= max(12, 2 * varying):
        return []
    aim = max(20, 5 * varying)
    text = f"{runs} independent runs are few for {varying} inputs, so even Q² is uncertain. Aim for {aim} or more."
    return [Diagnostic(text, "few-runs")]


def tail_warnings(inputs: Inputs, masks: Array, tail_errors: Array | float, total: Array) -> list[Diagnostic]:
    """`tail_errors` is (d, m) and `total` is (groups, m)."""
    own = np.nan_to_num(masks.T @ total)
    shifts = tail_errors * own * (1 - own)
    names = np.array(inputs.names)[(shifts > _NOTICEABLE).any(axis=1)].tolist()
    if not names:
        return []
    text = (
        f"Much of the variance due to {listed(names)} may lie in a heavy tail that no run reached. The intervals "
        "allow for that roughly. Truncate the distribution at a physical limit, or analyse the output's logarithm."
    )
    return [Diagnostic(text, "unreached-tail", inputs=names)]


def distributions_note(inputs: Inputs, *, inferred: bool) -> Diagnostic:
    echoes = [f"{name} ~ {_echo(inputs[name])}" for name in inputs.names[:_MOST_ECHOED]]
    if len(inputs) > _MOST_ECHOED:
        echoes.append(f"and {len(inputs) - _MOST_ECHOED} more")
    shown = "; ".join(echoes)
    if inferred:
        text = "No distributions were given, so these were assumed from the runs, and the indices hold only for them"
        return Diagnostic(f"{text}: {shown}.", "distributions")
    return Diagnostic(f"The indices hold for these distributions: {shown}.", "distributions")


def _echo(distribution: Distribution) -> str:
    """With its mean and range, which show a mistaken parameter at a glance."""
    if is_categorical(distribution) or distribution.is_constant or distribution.text.startswith("uniform"):
        return distribution.text
    mean = distribution.mean if abs(distribution.mean) > 1e-12 * distribution.std else 0.0
    mean_is_shown = "mean=" in distribution.text and "trunc" not in distribution.text
    text = distribution.text if mean_is_shown else f"{distribution.text} with mean {mean:.4g}"
    if distribution.is_bounded:
        return "{}, in [{:.4g}, {:.4g}]".format(text, *distribution.support)
    return "{}, 99% in [{:.4g}, {:.4g}]".format(text, *distribution.ppf(np.array([0.005, 0.995])))


def side_notes(surrogate: AutoSurrogate, side: SideInformation) -> list[Diagnostic]:
    notes = []
    if side.coarse:
        counts = " and ".join(f"{len(points):,}" for points, _ in side.coarse)
        notes.append(Diagnostic(_worth(surrogate, f"The {counts} coarse runs", coarse.NAMES), "coarse-runs"))
    if side.gradients is not None:
        notes.append(Diagnostic(_worth(surrogate, "The gradients", gradients.NAMES), "gradients"))
    return notes


def _worth(surrogate: AutoSurrogate, source: str, names: Collection[str]) -> str:
    """By the best candidate with them and the best without, for the typical output or the leading mode."""
    misses = []
    for blend in surrogate.blends_ if surrogate.modes_ is None else surrogate.blends_[:1]:
        own = np.isin(blend.tried, list(names))
        plain = ~np.isin(blend.tried, list(coarse.NAMES | gradients.NAMES))
        if own.any() and plain.any():
            misses.append(np.clip([1 - blend.q2[plain].max(), 1 - blend.q2[own].max()], 1e-9, 1))
    without, helped = np.exp(np.log(misses).mean(axis=0)) if misses else (1, 1)
    if helped >= without:
        return f"{source} did not help: the runs are predicted as well without them."
    runs = len(surrogate.error_.x)
    more = runs * ((without / helped) ** (1 / USUAL_RATE) - 1)
    count = f"over {_FARTHEST * runs:,}" if more > _FARTHEST * runs else f"roughly {float(f'{more:.1g}'):,.0f}"
    return (
        f"{source} lowered the held-out error of the best candidate from {_percent(without)} of the variance to "
        f"{_percent(helped)}. It would take {count} more runs of the simulator to do as much."
    )


def _percent(share: float) -> str:
    if share < _LEAST_SHARE:
        return f"under {100 * _LEAST_SHARE:g}%"
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


def fit_line(surrogate: AutoSurrogate, output: int, q2: float, each_q2: Array | float, runs: int) -> str:
    """`q2` is that of the table, and `each_q2` what the analysis claims for each output."""
    discounted = np.nanmax(surrogate.q2_ - each_q2) > 1e-9
    basis = "after an allowance for what the design cannot see" if discounted else "on held-out runs"
    return f"Q² = {q2:.{q2_digits(q2)}f} {basis}, from {runs:,} runs{_kept(surrogate, output)}."


def _kept(surrogate: AutoSurrogate, output: int) -> str:
    if surrogate.modes_ is not None or len(surrogate.outputs_) > MOST_OUTPUTS_SHOWN:
        return ""
    blend = surrogate.blends_[output]
    kept = sorted(zip(-blend.weights, blend.tried, strict=True))[: len(blend.members)]
    parts = [name if len(kept) == 1 else f"{-weight:.0%} {name}" for weight, name in kept]
    return f" ({', '.join(parts)})"
