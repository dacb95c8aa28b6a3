import shutil

import numpy as np
import pytest

from sobolith.cli import main
from sobolith.study.stored import stored_sample
from sobolith.study.study_file import read_study
from surrogates.simulators.program import readers

# A mesh with the values a, b, a; and the series a·t, on steps that depend on the run.
SCRIPT = """[ $3 = 2 ] && exit 1
cat > out.vtk <<END
# vtk DataFile Version 4.2
one triangle
ASCII
DATASET UNSTRUCTURED_GRID
POINTS 3 double
0 0 0 1 0 0 0 1 0
CELLS 1 4
3 0 1 2
CELL_TYPES 1
5
POINT_DATA 3
SCALARS temp double
LOOKUP_TABLE default
$1 $2 $1
END
awk -v a=$1 -v n=$3 'BEGIN { print "t,p"; for (k = 0; k <= n + 3; k++) print k / (n + 3) "," a * k / (n + 3) }' > p.csv
"""
OUTPUTS = """[outputs]
T = { file = "out.vtk", field = "temp" }
peak = { file = "out.vtk", field = "temp", take = "max" }
p = { file = "p.csv", column = "p", series = true }
"""


@pytest.mark.parametrize("most_stored", [10, 2])
def test_fields_go_from_the_solver_to_the_analysis(project, monkeypatch, most_stored):
    monkeypatch.setattr(readers, "_MOST_STORED", most_stored)
    with pytest.raises(SystemExit):
        main(["run", str(project.write(6, SCRIPT, simulator="", rest=OUTPUTS)), "--workers", "1"])
    study = read_study(project.path)
    field = stored_sample(study, ["T"])
    x = field.x.mask((field.x.index == 2)[:, None].repeat(2, axis=1))
    np.testing.assert_allclose(field.y, x[["a", "b", "a"]])
    assert field.domain.mesh.cell_sizes().tolist() == [0.5] and list(field.y) == ["T[0]", "T[1]", "T[2]"]
    series = stored_sample(study, ["p"])
    np.testing.assert_allclose(series.y, np.outer(x["a"], series.domain.coordinates["t"].values), atol=1e-5)
    assert not series.warnings
    np.testing.assert_allclose(stored_sample(study, ["T", "peak"]).y, x[["a", "b", "a", "b"]])

    shutil.rmtree(study.folders)
    if most_stored == 2:
        with pytest.raises(ValueError, match="None of the 5 runs can be read"):
            stored_sample(study, ["T"])
    else:
        np.testing.assert_allclose(stored_sample(study, ["T"]).y, field.y)
