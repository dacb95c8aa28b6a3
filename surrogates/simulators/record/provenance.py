"""What made the stored runs, so that runs of another kind never join them unannounced."""

import hashlib
import json
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Distribution, labels_of
from surrogates.inputs.joint import Inputs
from surrogates.simulators.record.store import RunStore

_PROBABILITIES = np.linspace(0.001, 0.999, 41)  # where the quantiles of two distributions are compared


@dataclass(frozen=True)
class Provenance:
    """`code` is how the simulator is called. `sources` are digests of its scripts; an edit only earns a warning."""

    inputs: Inputs
    code: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)


def stored_inputs(store: RunStore) -> Inputs | None:
    stored = store.fact("inputs")
    return None if stored is None else Inputs.from_dict(stored)


def changes(store: RunStore, now: Provenance) -> list[str]:
    """Each difference from what made the stored runs, as a clause."""
    before = stored_inputs(store)
    if before is None:
        return []
    code = store.fact("code", {})
    differing = [key for key in code | now.code if code.get(key) != now.code.get(key)] if code and now.code else []
    return _distribution_changes(before, now.inputs) + [f"the {key} changed" for key in differing]


def edits(store: RunStore, now: Provenance) -> list[str]:
    """Each program or script that differs from the one that made the stored runs, as a clause."""
    sources = store.fact("sources", {})
    return [f"{name} was edited" for name, digest in now.sources.items() if sources.get(name, digest) != digest]


def history(store: RunStore) -> list[Diagnostic]:
    """The changes that the stored runs straddle."""
    return [Diagnostic(line, "mixed-runs") for line in store.fact("history", [])]


def _distribution_changes(before: Inputs, now: Inputs) -> list[str]:
    if set(before.names) != set(now.names):
        return [f"the inputs were {listed(before.names)} and are now {listed(now.names)}"]
    found = [
        f"{name} was {before[name].text} and is now {now[name].text}"
        for name in now.names
        if not _same_distribution(before[name], now[name])
    ]
    order = [before.names.index(name) for name in now.names]
    if not before._dependence.among(order).is_close_to(now._dependence, 1e-12):
        found.append("the correlation changed")
    return found


def _same_distribution(a: Distribution, b: Distribution) -> bool:
    """Another spelling of a distribution, or another machine's round-off, is no change."""
    first = a.ppf(_PROBABILITIES)
    second = b.ppf(_PROBABILITIES)
    if labels_of(a) != labels_of(b) or not np.allclose(first, second, rtol=1e-14, atol=1e-9 * np.ptp(first)):
        return False
    return bool(np.allclose(a.cdf(first), b.cdf(first), rtol=0, atol=1e-6))


def update_provenance(store: RunStore, now: Provenance, *, keep_runs: bool, remedies: tuple[str, str]) -> None:
    """Make `now` the store's provenance, or refuse. `remedies` name the ways to start afresh and to keep the runs."""
    runs = store.runs()
    found = changes(store, now)
    before = stored_inputs(store)
    made = [run.id for run in runs if run.status == "done" or run.outcome.finished]
    handed_out = store.fact("handed_out", False)
    with store.transaction():
        if found and not made and not handed_out:
            store.clear()
        elif found and before is not None:
            can_keep = set(before.names) == set(now.inputs.names) and _labels_remain(before, now.inputs)
            if not (keep_runs and can_keep):
                keep = f", or {remedies[1]} to keep using them" if can_keep else ""
                which = f"the runs of the level {store.level}" if store.level else "the runs"
                raise ValueError(
                    f"Since {which} in {store.path.name} were made, {'; '.join(found)}. "
                    f"Undo that, or use {remedies[0]} to set them aside and start again{keep}."
                )
            if _distribution_changes(before, now.inputs) and not handed_out:
                store.drop_pending()
            _remember(store, made, found)
        _remember(store, made, edits(store, now))
        store.set_fact("inputs", now.inputs.to_dict())
        if now.code:
            store.set_fact("code", now.code)
            store.set_fact("sources", now.sources)


def stamp(store: RunStore) -> str:
    """A mark for run folders, which no other store and no other version of the simulator gives."""
    if store.fact("token") is None:
        store.set_fact("token", uuid.uuid4().hex)
    facts = [store.fact(name) for name in ("token", "code", "sources")]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _labels_remain(before: Inputs, now: Inputs) -> bool:
    return all(
        set(labels_of(before[name])) <= set(labels_of(now[name]))
        and bool(labels_of(before[name])) == bool(labels_of(now[name]))
        for name in now.names
    )


def _remember(store: RunStore, made: list[int], found: list[str]) -> None:
    if made and found:
        changed = "; ".join(found)
        line = f"After the first {len(made)} runs, {changed}. The runs from before and after are used together."
        store.set_fact("history", [*store.fact("history", []), line])


def set_aside(store: Path, folders: Path | None = None) -> Path | None:
    """Rename a store and its run folders to the first free name.old-N. Nothing is deleted."""
    if not store.exists():
        return None
    paths = [path for path in (folders, store) if path is not None]
    for number in range(1, 100_000):
        targets = [path.with_name(f"{path.stem}.old-{number}{path.suffix}") for path in paths]
        if not any(target.exists() for target in targets):
            break
    for path, target in zip(paths, targets, strict=True):
        if path.exists():
            path.rename(target)
    return targets[-1]
