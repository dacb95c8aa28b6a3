"""Read runs one at a time into one field."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.progress import report_progress
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.domain import POINT, QUANTITY, Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.series import series_field
from surrogates.files.limits import Refused, check_values


@dataclass(frozen=True, eq=False)
class RunOutput:
    """One run's field, of one row. `ends_midline` marks text without a last line end, as a full disk leaves it."""

    field: Field
    ends_midline: bool = False


def stack_runs(labels: Sequence[str], read: Callable[[int, Sequence[str]], RunOutput], names: Sequence[str]) -> Field:
    """`read(k, names)` gives run k, or raises a ValueError that makes it a failed run. Only one mesh is kept."""
    outputs: dict[int, RunOutput] = {}
    failures: dict[int, str] = {}
    first: int | None = None
    held = 0
    for k in range(len(labels)):
        report_progress("Reading runs", k, len(labels))
        try:
            output = read(k, names)
        except Refused:
            raise
        except ValueError as error:
            failures[k] = str(error)
            continue
        if first is None:
            first = k
            names = output.field.domain.quantities  # so that every run gives the same quantity
            check_values(f"{output.field.domain.name} in {len(labels):,} runs", len(labels) * output.field.values.size)
        held += output.field.values.size
        check_values(f"{output.field.domain.name} in {len(labels):,} runs", held)
        outputs[k] = output
        mesh = outputs[first].field.domain.mesh
        if mesh is not None and mesh.cells:
            _check_same_domain(labels, k, output.field.domain, first, outputs[first].field.domain)
            outputs[k] = replace(output, field=replace(output.field, domain=replace(output.field.domain, mesh=mesh)))
    if not outputs:
        first_and_last = " ".join(dict.fromkeys([failures[0], failures[len(labels) - 1]]))
        raise ValueError(f"None of the {len(labels):,} runs can be read. {first_and_last}")
    for k in _cut_short(outputs):
        del outputs[k]
        failures[k] = "Its file is cut short."
    field = _stacked(labels, {k: output.field for k, output in outputs.items()})
    if failures:
        reasons = [f"Run {labels[k]}: {failures[k]}" for k in sorted(failures)]
        rest = f" And {len(reasons) - 3:,} more." if len(reasons) > 3 else ""
        text = f"{len(failures):,} of {len(labels):,} runs cannot be read, and count as failed. {' '.join(reasons[:3])}"
        field.warnings.append(Diagnostic(text + rest, "unreadable-runs"))
    return field


def _check_same_domain(labels: Sequence[str], k: int, domain: Domain, first: int, reference: Domain) -> None:
    difference = domain.difference(reference, ignored=_leading_series(reference))
    if difference:
        kind = "grid" if reference.mesh is None else "mesh"
        raise ValueError(
            f"The {kind} of run {labels[k]} differs from that of run {labels[first]}: {difference}. "
            f"Write all runs on one {kind}, or interpolate them onto one."
        )


def _leading_series(domain: Domain) -> str | None:
    """The dimension along which runs may differ."""
    return domain.series_dimension if domain.series_dimension == next(iter(domain.sizes), None) else None


def _cut_short(outputs: dict[int, RunOutput]) -> list[int]:
    """Runs whose text stops in mid-line, or whose rows are only the first of those that most runs have."""
    cut = [k for k, output in outputs.items() if output.ends_midline]
    if len(cut) >= len(outputs) / 2:  # then that is how this code writes
        cut = []
    domains = {k: output.field.domain for k, output in outputs.items()}
    size = Counter(domain.size for domain in domains.values()).most_common(1)[0][0]
    usual = next(domain for domain in domains.values() if domain.size == size)
    if sum(not domain.difference(usual) for domain in domains.values()) > len(domains) / 2:
        cut += [k for k, domain in domains.items() if k not in cut and _is_start_of(domain, usual)]
    return cut


def _is_start_of(part: Domain, whole: Domain) -> bool:
    if part.size >= whole.size:
        return False
    if len(part.sizes) < len(whole.sizes):  # a table cut after its first row reads as single values
        return part.sizes.keys() <= {QUANTITY}
    if part.shape[1:] != whole.shape[1:]:
        return False
    count = part.shape[0]
    dimension = next(iter(whole.sizes))
    if part.mesh is not None and whole.mesh is not None and dimension == POINT:
        return np.array_equal(part.mesh.points, whole.mesh.points[:count])
    if dimension in part.coordinates and dimension in whole.coordinates:
        return np.array_equal(part.coordinates[dimension].values, whole.coordinates[dimension].values[:count])
    return True


def _stacked(labels: Sequence[str], fields: dict[int, Field]) -> Field:
    first = min(fields)
    domain = fields[first].domain
    for k, field in fields.items():
        _check_same_domain(labels, k, field.domain, first, domain)
    dimension = _leading_series(domain)
    if dimension is not None and any(field.domain.difference(domain) for field in fields.values()):
        steps: list[Array] = [np.zeros(0)] * len(labels)
        values: list[Array] = [np.zeros(0)] * len(labels)
        for k, field in fields.items():
            steps[k] = field.domain.coordinates[dimension].values
            values[k] = field.values.reshape(len(steps[k]), -1)
        stacked = series_field(domain, labels, steps, values)
    else:
        stacked = Field(np.full((len(labels), domain.size), np.nan), domain)
        for k, field in fields.items():
            stacked.values[k] = field.values[0]
    stacked.notes[:0] = fields[first].notes
    stacked.warnings[:0] = fields[first].warnings
    return stacked
