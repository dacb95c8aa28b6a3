"""Version 1 of a saved surrogate, rewritten as version 2. It nested its objects, under the field names of that time."""

from typing import Any

# For each tag: the kind that it became, and the keys that were renamed.
_KINDS = {
    "coordinate": ("coordinate", {"law": "distribution", "kind": "transform"}),
    "output scale": ("output scale", {"theta": "warp"}),
    "polynomials": ("polynomials", {"axis": "coordinate"}),
    "expansion": ("expansion", {"bases": "polynomials"}),
    "bent chaos": ("warped expansion", {"scale": "output_scale"}),
    "geometry": ("covariance", {"axes": "coordinates", "bends": "warps"}),
    "process": (
        "gaussian process",
        {"geometry": "covariance", "scale": "output_scale", "x": "runs", "alpha": "weights"},
    ),
    "blend": ("blend", {"tried": "candidates"}),
    "modes": ("modes", {}),
}
# For each surrogate: its kind, and the attribute that held its predictors.
_SURROGATES = {
    "polynomial chaos": ("chaos", "expansions_"),
    "kriging": ("kriging", "processes_"),
    "auto surrogate": ("automatic", "blends_"),
}


def migrate(document: dict[str, Any]) -> dict[str, Any]:
    migration = _Migration()
    content = migration.value(document["surrogate"])
    return {"records": migration.records, "content": content}


class _Migration:
    def __init__(self) -> None:
        self.records: list[dict[str, Any]] = []

    def _add(self, kind: str, stored: dict[str, Any]) -> dict[str, int]:
        self.records.append({**stored, "kind": kind})
        return {"record": len(self.records) - 1}

    def value(self, node: Any) -> Any:
        if isinstance(node, list):
            return {"list": list(map(self.value, node))}
        if not isinstance(node, dict):
            return node
        ((tag, content),) = node.items()
        match tag:
            case "array":
                return node
            case "tuple":
                return list(map(self.value, content))
            case "dict":
                return {"mapping": [[key, self.value(item)] for key, item in content.items()]}
            case "law":
                return self._add(content["kind"], content)
            case "inputs":
                names = [name for name, _ in content["laws"]]
                distributions = [self._add(stored["kind"], stored) for _, stored in content["laws"]]
                correlation = content["correlation"]
                return self._add("inputs", {"names": names, "distributions": distributions, "correlation": correlation})
            case "reduced basis":
                return self._add(tag, {"state": self.value(content)})
        if tag in _SURROGATES:
            return self._surrogate(*_SURROGATES[tag], content["dict"])
        kind, renamed = _KINDS[tag]
        return self._add(kind, {renamed.get(key, key): self.value(item) for key, item in content["dict"].items()})

    def _surrogate(self, kind: str, predictors: str, state: dict[str, Any]) -> dict[str, int]:
        options = dict(state["options"]["dict"])
        fitted = dict(state["fitted"]["dict"])
        stored = {"declared": options.pop("inputs") is not None, "named": state["named"]}
        options.pop("candidates", None)
        fitted.pop("n_features_in_", None)
        if "notes_" in fitted:
            notes = [self._add("diagnostic", {"text": text, "code": "uncoded"}) for text in fitted.pop("notes_")]
            stored["notes"] = {"list": notes}
        renamed = {predictors: "predictors", "output_ndim_": "output_axes"}
        for name, item in (options | fitted).items():
            stored[renamed.get(name, name.removesuffix("_"))] = self.value(item)
        return self._add(kind, stored)
