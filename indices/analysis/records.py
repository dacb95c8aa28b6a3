"""The schema of a saved analysis: that of a surrogate, and these records. docs/formats.md explains them."""

from indices.analysis.links import Links
from indices.analysis.view import IndexOptions
from indices.dependent.effects import ShapleyEffects
from indices.display.estimate import Estimate
from indices.results.sobol_indices import SobolIndices
from surrogates.files.fields.domain import Coordinate, Domain
from surrogates.files.fields.mesh import Mesh
from surrogates.schema import record
from surrogates.storage.container import Format
from surrogates.storage.records import RECORDS, without_like_fresh_points

_RESULT = ("names", "outputs", "confidence", "warnings", "notes")
_SOBOL = (*_RESULT, "first", "total", "closed", "aggregate")
_FIT = ("surrogate", "q2", "dropped", "failed_points", "domain", "settings", "question", "run_warnings", "run_notes")
_ANALYSIS = (*_SOBOL, *_FIT, "inputs", "joint_inputs", "dependence", "inference", "shapley", "variance_parts")


def analysis_format(analysis: type) -> Format:
    """It is handed the class `Analysis`, whose `save` needs this module."""
    records = (
        record("estimate", Estimate, "value", "low", "high"),
        record("sobol indices", SobolIndices, *_SOBOL, "second"),
        record("shapley effects", ShapleyEffects, *_RESULT, "effects", "method", "inputs", "aggregate"),
        record("domain", Domain, "name", "sizes", "coordinates", "mesh"),
        record("output coordinate", Coordinate, "dimensions", "values", "units"),
        record("mesh", Mesh, "points", "cells"),
        record("dependence", Links, "links", "tied", "declared", "design"),
        record("question", IndexOptions, "names", "masks", "weights", "confidence"),
        record("analysis", analysis, *_ANALYSIS, std="mean_std", runs="x", values="y"),
    )
    return Format("analysis", 2, (*RECORDS, *records), {1: without_like_fresh_points})
