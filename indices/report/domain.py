"""The pictures of an analysis whose outputs came with a mesh, a grid or a time axis."""

import numpy as np

from indices import plots
from indices.analysis.result import Analysis
from indices.plots.planes import plane_of_domain
from indices.report.page import Picture
from indices.report.pictures import picture
from indices.results.result import Result
from surrogates.files.fields.domain import POINT, Domain


def field_domain(result: Result) -> Domain | None:
    """The mesh, grid or time axis of the outputs, if they came with one."""
    if isinstance(result, Analysis) and result.domain is not None and result.domain.is_field:
        return result.domain
    return None


def domain_pictures(result: Result) -> list[Picture] | None:
    """None if the outputs have no domain. A 3-D field has no picture: its viewer draws the file of `to_file`."""
    domain = field_domain(result)
    if domain is None or not isinstance(result, Analysis):
        return None
    index = "total" if result.shapley is None else "shapley"
    pictures = []
    if plane_of_domain(domain) is not None:
        caption = "Each input's share of the variance at each place. Grey is masked, or does not vary."
        pictures.append(picture(plots.over_field, result, index=index, caption=caption))
    if domain.series_dimension is not None:
        pictures.append(picture(plots.along_time, result, index=index, caption="The bands hold the intervals."))
    if len(domain.sizes) == 1 and domain.mesh is None and pictures:
        caption = "Where the output varies little, even a large share of its variance is small."
        pictures.append(picture(plots.box, result, caption=caption))
    return pictures


def place_of(result: Result, output: int) -> str:
    """Where an output lies on its mesh, which the number in its name does not tell. Empty without a mesh."""
    domain = field_domain(result)
    if domain is None or domain.mesh is None or domain.mesh_dimension is None:
        return ""
    positions = dict(zip(domain.sizes, np.unravel_index(output, domain.shape), strict=True))
    places = domain.mesh.points if domain.mesh_dimension == POINT else domain.mesh.centres()
    place = places[positions[domain.mesh_dimension]]
    return f"({', '.join(f'{value:z.4g}' for value in place)})"
