"""What differs between the languages. Arithmetic and indexing are written alike in all three."""

from collections.abc import Mapping
from dataclasses import dataclass

_SAME_NAMES = ("exp", "expm1", "log", "log1p", "sqrt", "tanh")


@dataclass(frozen=True)
class Language:
    """Templates for `str.format`, and the text that stands around the function's body.

    `types` names a real number and a whole one. `helpers` defines ``rank(values, count, x)``: how many of the sorted
    values lie below x. If the language can take labels, `labels` is the statement that turns one into its code.
    """

    comment: str
    header: str
    helpers: str
    opening: str
    closing: str
    table: str
    variable: str
    array: str
    assignment: str
    loop: str
    loop_end: str
    choice: str
    nan: str
    functions: Mapping[str, str]
    types: tuple[str, str] = ("", "")
    labels: str = ""
    wide_escape: str = "\\U{:08x}"


_C = Language(
    comment="// {}",
    header="#include <math.h>",
    helpers="""static int rank(const double *values, int count, double x) {
    int low = 0;
    while (low < count) {
        const int middle = (low + count) / 2;
        if (values[middle] < x) low = middle + 1; else count = middle;
    }
    return low;
}""",
    opening="void predict(const double *x, double *y) {{",
    closing="}",
    table="static const {type} {name}[] = {{\n{values}\n}};",
    variable="{type} {name} = {value};",
    array="double {name}[] = {{{values}}};",
    assignment="{target} = {value};",
    loop="for (int {name} = 0; {name} < {count}; {name}++) {{",
    loop_end="}",
    choice="({condition} ? {yes} : {no})",
    nan="NAN",
    functions={name: name for name in _SAME_NAMES} | {"absolute": "fabs", "minimum": "fmin", "maximum": "fmax"},
    types=("double", "int"),
)

_PYTHON = Language(
    comment="# {}",
    header="import math",
    helpers="""def rank(values, count, x):
    low = 0
    while low < count:
        middle = (low + count) // 2
        if values[middle] < x:
            low = middle + 1
        else:
            count = middle
    return low""",
    opening="""def predict(x, y=None):
    x = list(x)
    if len(x) != {inputs}:
        raise ValueError("predict takes one point: {inputs} values, in the order listed at the top of this file.")
    if y is None:
        y = [0.0] * {outputs}""",
    closing="    return y",
    table="{name} = [\n{values}\n]",
    variable="{name} = {value}",
    array="{name} = [{values}]",
    assignment="{target} = {value}",
    loop="for {name} in range({count}):",
    loop_end="",
    choice="({yes} if {condition} else {no})",
    nan="math.nan",
    functions={name: f"math.{name}" for name in _SAME_NAMES} | {"absolute": "abs", "minimum": "min", "maximum": "max"},
    labels="{target} = [{labels}].index({target}) if isinstance({target}, str) else {target}",
)

_JAVASCRIPT = Language(
    comment="// {}",
    header="",
    helpers="""function rank(values, count, x) {
    let low = 0;
    while (low < count) {
        const middle = (low + count) >> 1;
        if (values[middle] < x) low = middle + 1; else count = middle;
    }
    return low;
}""",
    opening="""function predict(x, y = new Array({outputs})) {{
    x = Array.from(x);
    if (x.length !== {inputs}) {{
        throw new RangeError("predict takes one point: {inputs} values, in the order listed at the top of this file.");
    }}""",
    closing='    return y;\n}\n\nif (typeof module !== "undefined") module.exports = { predict };',
    table="const {name} = [\n{values}\n];",
    variable="let {name} = {value};",
    array="const {name} = [{values}];",
    assignment="{target} = {value};",
    loop="for (let {name} = 0; {name} < {count}; {name}++) {{",
    loop_end="}",
    choice="({condition} ? {yes} : {no})",
    nan="NaN",
    functions={name: f"Math.{name}" for name in _SAME_NAMES}
    | {"absolute": "Math.abs", "minimum": "Math.min", "maximum": "Math.max"},
    labels='if (typeof {target} === "string") {target} = [{labels}].indexOf({target});',
    wide_escape="\\u{{{:x}}}",
)

LANGUAGES = {"c": _C, "python": _PYTHON, "javascript": _JAVASCRIPT}
