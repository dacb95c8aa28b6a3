"""Open a study's store, to change it or only to look, and find the runs of its design."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from sobolith.study.launch import build_command, provenance_of
from sobolith.study.study_file import Study
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.program.command import Command
from surrogates.simulators.record.lock import exclusive
from surrogates.simulators.record.planning import as_points, plan_points, plan_sample, sampled_runs
from surrogates.simulators.record.provenance import changes, edits, history, set_aside, stored_inputs, update_provenance
from surrogates.simulators.record.store import Run, RunStore, open_store

Say = Callable[[str], None]  # takes news for the user as plain text, and a warning as a Diagnostic


def silent(_: str) -> None:
    pass


@contextmanager
def writing(
    study: Study,
    commands: Mapping[str, Command],
    say: Say = silent,
    *,
    restart: bool = False,
    keep_runs: bool = False,
    remedies: tuple[str, str] = ("--restart", "--keep-runs"),
) -> Iterator[RunStore]:
    """The store, with no other writer and with the study's provenance. Runs by hand have no `commands`."""
    if restart and keep_runs:
        raise ValueError(f"Choose either {remedies[0]} or {remedies[1]}.")
    with exclusive(study.store, lambda: say(f"Another command is running {study.path.name}. Waiting for it to end.")):
        old = set_aside(study.store, study.folders) if restart else None
        if old is not None:
            say(f"The earlier runs are kept in {old.name}.")
        with open_store(study.store) as store:
            mixed = []
            with store.transaction():  # one level's refusal leaves all as they were
                for level in [study, *study.coarse_studies]:
                    own = store.at_level(level.level)
                    told = len(history(own))
                    afresh = "another name for that level" if level.level else remedies[0]
                    now = provenance_of(level, commands.get(level.level))
                    update_provenance(own, now, keep_runs=keep_runs, remedies=(afresh, remedies[1]))
                    mixed += [of_level(level, warning) for warning in history(own)[told:]]
            for warning in mixed:
                say(warning)
            yield store


@contextmanager
def reading(study: Study) -> Iterator[RunStore]:
    """The store as it is now, even while another command runs."""
    if not study.store.exists():
        step = "run" if study.simulator.command else "design"
        raise ValueError(f"{study.path.name} has no runs yet. Start with: sobolith {step} {study.path}")
    with open_store(study.store) as store:
        yield store


def of_level(study: Study, remark: Diagnostic) -> Diagnostic:
    return remark.reworded(f"Coarse level {study.level}: {remark}") if study.level else remark


def provenance_warnings(study: Study, store: RunStore) -> list[Diagnostic]:
    """How the study differs from what made its runs, and what was mixed in the past."""
    command = None
    with suppress(ValueError):  # the runs can be analysed where the simulator's files are missing
        command = build_command(study)[0]
    now = provenance_of(study, command)
    found = changes(store, now) + edits(store, now)
    warnings = history(store)
    if found:
        warnings.append(Diagnostic(f"Since the runs were made, {'; '.join(found)}.", "study-changed"))
    return warnings


def check_same_inputs(study: Study, store: RunStore) -> None:
    before = stored_inputs(store)
    if before is not None and set(before.names) != set(study.inputs.names):
        found = "; ".join(changes(store, provenance_of(study, None)))
        raise ValueError(f"Since the runs were made, {found}. Undo that, or start again with: sobolith run --restart")


def plan_design(study: Study, store: RunStore, say: Say = silent) -> list[Run]:
    """Put the study's design in the store, and return its runs."""
    plan = study.plan
    if plan.is_adaptive:
        raise ValueError(f"{plan.method} chooses its runs as it goes, so it has no design. Use sobolith run.")
    if plan.is_structured:
        from sobolith.study.structured import design_of

        return plan_points(store, as_points(study.inputs, design_of(study).points), plan.method)
    for note in plan_sample(store, study.inputs, plan.runs, plan.method, plan.seed):
        say(f"Note: {note}")
    return wanted_sample(study, store)


def wanted_sample(study: Study, store: RunStore) -> list[Run]:
    """Every run that has ended, and as many pending ones as the design asks for."""
    runs = sampled_runs(store)
    return [run for position, run in enumerate(runs) if run.status != "pending" or position < study.plan.max_runs]
