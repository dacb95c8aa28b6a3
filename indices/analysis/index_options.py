"""Which indices an analysis gives: of which groups, aggregated how, and at what confidence."""

from dataclasses import dataclass

from surrogates.compute.arguments import Array


@dataclass(frozen=True, eq=False)
class IndexOptions:
    """`masks[k]` marks the inputs of the group called `names[k]`, and `weights` are the outputs' quadrature weights."""

    names: tuple[str, ...]
    masks: Array
    weights: Array | None
    confidence: float

    def groups(self, input_names: tuple[str, ...]) -> dict[str, list[str]]:
        return {
            group: [name for name, member in zip(input_names, mask, strict=True) if member]
            for group, mask in zip(self.names, self.masks, strict=True)
        }
