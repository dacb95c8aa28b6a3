"""A saved analysis in the place of a table of runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indices.analysis.loading import load
from indices.analysis.result import Analysis
from sobolith.study.sample import Sample, chosen_inputs, given_options
from sobolith.study.study_file import Study
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import select_columns
from surrogates.inputs.joint import Inputs
from surrogates.reduced.basis import ReducedBasis
from surrogates.runs.patterns import expand

USUAL_CONFIDENCE = 0.95  # the default of analyze


@dataclass(kw_only=True)
class SavedSample(Sample):
    """The runs of `analysis`. They are fitted again only if the options ask for another fit."""

    analysis: Analysis
    source: str

    def analyze(self, *, series: bool = False, **options: Any) -> Analysis:
        saved = self.analysis.settings
        asked = given_options(options) | ({"series": True} if series else {})
        if self._is_unchanged() and all(saved.get(name) == value for name, value in asked.items()):
            return self.analysis
        text = f"The options differ from those of {self.source}, so its runs alone were fitted again."
        self.notes.append(Diagnostic(text, "fitted-again"))
        kept = {name: saved[name] for name in ("series", "confidence", "rng")}
        if saved["surrogate"].isidentifier():
            kept["surrogate"] = saved["surrogate"]
        return super().analyze(**(kept | asked))

    def _is_unchanged(self) -> bool:
        analysis = self.analysis
        return (
            tuple(self.x.columns) == analysis.inputs.names
            and tuple(pd.DataFrame(self.y).columns) == analysis.outputs
            and self.inputs in (analysis.inputs, _declared(analysis))
            and self.groups == _groups(analysis)
            and self.failed is None
            and not self.coarse
        )


def confidence_for(sample: Sample, given: float | None) -> float:
    """A saved analysis keeps its own level, unless another is given."""
    if given is not None:
        return given
    return sample.analysis.confidence if isinstance(sample, SavedSample) else USUAL_CONFIDENCE


def load_analysis(path: Path) -> Analysis:
    analysis = load(path)
    if not isinstance(analysis, Analysis):
        remedy = "Save the analysis, as analyze --save does."
        if isinstance(analysis, ReducedBasis):
            remedy = "It is a reduced basis: in Python, pass load(path) to certified_sobol."
        raise ValueError(f"{path} holds a surrogate without its runs. {remedy}")
    return analysis


def saved_sample(path: Path, study: Study | None, input_words: Sequence[str], output_words: Sequence[str]) -> Sample:
    analysis = load_analysis(path)
    x = analysis.inputs.frame(np.vstack([analysis.x, analysis.failed_points]))
    y = pd.DataFrame(analysis.y, columns=list(analysis.outputs)).reindex(x.index)  # failed runs get NaN
    if output_words:
        y = y[expand(output_words, analysis.outputs, "output")]
    inputs = _declared(analysis)
    groups = _groups(analysis)
    if study is not None:
        inputs = study.inputs
        groups = study.groups or groups
    if inputs is not None:
        inputs = chosen_inputs(inputs, input_words)
        x = select_columns(x, inputs.names)
    elif input_words:
        x = x[expand(input_words, analysis.inputs.names, "input")]
    groups = {label: members for label, members in groups.items() if set(members) <= set(x.columns)}
    outputs = y if y.shape[1] > 1 else y.iloc[:, 0]
    domain = None if output_words else analysis.domain
    return SavedSample(x, outputs, inputs, groups, domain=domain, analysis=analysis, source=path.name)


def _declared(analysis: Analysis) -> Inputs | None:
    return analysis.inputs if analysis.settings["laws"] == "declared" else None


def _groups(analysis: Analysis) -> dict[str, list[str]]:
    return {label: members for label, members in (analysis.settings["groups"] or {}).items() if members != [label]}
