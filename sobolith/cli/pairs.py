"""sobolith pairs"""

from sobolith.cli import options


def pairs(source: options.Source, *, as_json: options.Json = False, selection: options.Selection) -> None:
    """The interaction of each pair of inputs, with intervals."""
    import numpy as np

    from indices.display.estimate import weighted_mean
    from indices.display.names import MOST_OUTPUTS_SHOWN
    from indices.display.tables import as_text, remark_lines
    from indices.results.sobol_indices import pairs_listing
    from sobolith.cli.fitting import analysis_from
    from sobolith.cli.printing import print_json, result_document

    result = analysis_from(source, selection)
    second = result.second
    if len(result.names) < 2:
        raise ValueError(f"There are no pairs: {result.names[0]} is the only input or group.")
    by_output = {name: second[:, :, j] if second.value.ndim == 3 else second for j, name in enumerate(result.outputs)}
    overall = None
    if result.aggregate is not None:
        diagonal = np.diag(np.full(len(result.names), np.nan))
        overall = weighted_mean(second, result.variance_parts)._map(lambda part: part + diagonal)
    if as_json:
        document = result_document(result, result)
        for name, estimate in by_output.items():
            document["outputs"][name]["second"] = estimate
        if overall is not None:
            document["aggregate"]["second"] = overall
        print_json(document)
        return
    if overall is not None and len(result.outputs) > MOST_OUTPUTS_SHOWN:
        by_output = {"all outputs, weighted by their variance": overall}
    caveat = "" if result.shapley is None else ", as if the inputs were independent"
    listings = [
        pairs_listing(f"Interactions in {name}{caveat}", result.names, part) for name, part in by_output.items()
    ]
    closing = ["Each is the share of the variance that a pair explains only together."]
    closing.append(f"Brackets hold {100 * result.confidence:g}% intervals.")
    print(as_text(listings, closing + remark_lines([], result.warnings)))
