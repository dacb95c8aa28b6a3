"""Factorial and Plackett–Burman designs."""

from __future__ import annotations

from collections.abc import Mapping

from indices.screening import fractions
from indices.screening.two_level_design import FactorialEffects, TwoLevelDesign
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike


class FactorialDesign(TwoLevelDesign):
    """The runs of `factorial`, whose options it takes.

    Parameters
    ----------
    inputs : Inputs
        The inputs and their distributions.
    resolution, generators, fold, replicates, groups, signs, confidence
        As in `factorial`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = dict.fromkeys("abcde", "uniform(0, 1)")
    >>> design = sb.screening.FactorialDesign(inputs, generators={"d": "a*b", "e": "a*c"})
    >>> len(design), design.resolution, design.defining_relation, design.aliases["a"]
    (8, 3, ['a*b*d', 'a*c*e', 'b*c*d*e'], ['b*d', 'c*e'])
    """

    def __init__(
        self,
        inputs: InputsLike,
        *,
        resolution: int | None = None,
        generators: fractions.Generators | None = None,
        fold: bool = False,
        replicates: int = 1,
        groups: Groups | None = None,
        signs: Mapping[str, int] | None = None,
        confidence: float = 0.95,
    ) -> None:
        super().__init__(inputs, groups, signs, replicates, confidence)
        if resolution is not None and generators:
            raise ValueError("Give either resolution or generators, not both.")
        copies = self._replicates * (1 + bool(fold))
        if resolution is None:
            matrix = fractions.from_generators(self.factors, generators or {}, copies)
        else:
            matrix = fractions.of_resolution(len(self.factors), resolution, copies)
        self._lay_out(matrix, fold=bool(fold), replicates=self._replicates)

    @property
    def defining_relation(self) -> list[str]:
        """The products that are constant over the runs; a leading minus marks −1."""
        words = fractions.defining_words(self.matrix)
        return ["-" * int(self.matrix[0, list(word)].prod() < 0) + self._label(word) for word in words]


class PlackettBurmanDesign(TwoLevelDesign):
    """The runs of `plackett_burman`. Unless their number is a power of two, each pair biases many effects a little.

    Examples
    --------
    >>> design = PlackettBurmanDesign({f"x{i}": "uniform(0, 1)" for i in range(20)})
    >>> len(design), len(design.fold_over())
    (24, 48)
    """

    def __init__(
        self,
        inputs: InputsLike,
        *,
        fold: bool = False,
        replicates: int = 1,
        groups: Groups | None = None,
        signs: Mapping[str, int] | None = None,
        confidence: float = 0.95,
    ) -> None:
        super().__init__(inputs, groups, signs, replicates, confidence)
        matrix = fractions.hadamard_columns(len(self.factors), self._replicates * (1 + bool(fold)))
        self._is_regular = len(matrix).bit_count() == 1
        self._lay_out(matrix, fold=bool(fold), replicates=self._replicates)


def factorial(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    resolution: int | None = None,
    generators: fractions.Generators | None = None,
    fold: bool = False,
    replicates: int = 1,
    groups: Groups | None = None,
    signs: Mapping[str, int] | None = None,
    confidence: float = 0.95,
) -> FactorialEffects:
    """Main and pair effects from the corners of the inputs' ranges: all 2^d, or a fraction.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A function maps x of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    resolution : int, optional
        3 takes about d runs, 4 frees the main effects from pairs in about 2d, and 5 also separates the pairs.
    generators : mapping, optional
        A fraction of your own, such as ``{"d": "a*b", "e": "-a*c"}``.
    fold : bool
        Add the mirror image of each run.
    replicates : int
        For a code with noise.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    signs : mapping, optional
        −1 for an input whose ends are to be swapped.
    confidence : float
        The level of the intervals.

    Returns
    -------
    FactorialEffects
        The main effects, and the pairs that the design separates.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> result = sb.screening.factorial(lambda x: x[:, 0] * (1 + 2 * x[:, 1]), inputs)
    >>> print(result.effect.value.round(3), result.interactions["a*b"])
    [2. 1.] 1.000
    """
    design = FactorialDesign(
        inputs_of(model, inputs),
        resolution=resolution,
        generators=generators,
        fold=fold,
        replicates=replicates,
        groups=groups,
        signs=signs,
        confidence=confidence,
    )
    return design.run(model)


def plackett_burman(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    fold: bool = False,
    replicates: int = 1,
    groups: Groups | None = None,
    signs: Mapping[str, int] | None = None,
    confidence: float = 0.95,
) -> FactorialEffects:
    """Main effects in at most d + 4 runs.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A function maps x of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    fold : bool
        Add the mirror image of each run.
    replicates : int
        How often each run is made, for a code with noise.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    signs : mapping, optional
        −1 for each input that lowers the output.
    confidence : float
        The level of the intervals.

    Returns
    -------
    FactorialEffects
        The main effects, and the pairs that the design separates.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.screening.plackett_burman(lambda x: 3 * x[:, 1], dict.fromkeys("abcde", "uniform(0, 1)")).idle()
    ['a', 'c', 'd', 'e']
    """
    design = PlackettBurmanDesign(
        inputs_of(model, inputs), fold=fold, replicates=replicates, groups=groups, signs=signs, confidence=confidence
    )
    return design.run(model)
