import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from surrogates import AutoSurrogate, Inputs
from surrogates.designs.rows import repeat_labels
from surrogates.selection.candidates import assign_folds
from surrogates.selection.stacking import stack

INPUTS = Inputs(dict.fromkeys("abc", "uniform(0, 1)"))


def test_repeats_never_straddle_a_fold():
    x = INPUTS.sample(40, rng=0)
    x[1], x[3] = x[0], x[2] + 1e-12
    labels = repeat_labels(x)
    assert len(set(labels)) == 38
    for seed in range(20):
        folds = assign_folds(labels, np.arange(40.0), 5, np.random.default_rng(seed))
        assert (folds[0], folds[2]) == (folds[1], folds[3])


def test_duplicated_noise_does_not_pass_for_signal():
    x = np.tile(INPUTS.sample(30, rng=0), (2, 1))
    y = np.tile(np.random.default_rng(0).normal(size=30), 2)
    assert AutoSurrogate(INPUTS, candidates=[KNeighborsRegressor(1)]).fit(x, y).q2_ < 0.2


def test_stacking_weights_independent_errors_by_their_precision():
    errors = np.random.default_rng(0).normal(size=(20_000, 3)) * [1, 2, 30]
    np.testing.assert_allclose(stack(errors, errors[:, 0]), [0.8, 0.2, 0], atol=0.02)


def test_a_users_candidate_wins_where_it_knows_better():
    x = INPUTS.sample(30, rng=0)
    expert = make_pipeline(FunctionTransformer(lambda x: np.sin(60 * x)), LinearRegression())
    auto = AutoSurrogate(INPUTS, candidates={"expert": expert}).fit(x, np.sin(60 * x[:, 0]))
    assert auto.summary().loc["expert"].tolist() == pytest.approx([1, 1])
    assert auto.summary()["q2"].drop("expert").max() < 0.99


@pytest.mark.slow
def test_selection_among_many_inputs_does_not_flatter_q2():
    inputs = Inputs({f"x{j}": "uniform(0, 1)" for j in range(10)})
    rng = np.random.default_rng(0)
    ratios = []
    for _ in range(4):
        x = rng.random((1030, 10))
        y = x[:, 0] + 0.2 * rng.normal(size=len(x))
        auto = AutoSurrogate(inputs).fit(x[:30], y[:30])
        ratios.append((1 - auto.q2_) / (1 - auto.score(x[30:], y[30:])))
    assert 0.7 < np.mean(ratios) < 2


@pytest.mark.slow
def test_a_change_of_regime_does_not_make_predictions_run_wild():
    def model(x):
        return (1 + x[:, 2]) * np.where(x[:, 0] * (1 + x[:, 1]) < 0.7, 0.5 / np.sqrt(1 + x[:, 1]), 1)

    test = INPUTS.sample(2000, method="sobol", rng=9)
    for seed in range(2):
        x = INPUTS.sample(50, rng=seed)
        assert np.ptp(AutoSurrogate(INPUTS).fit(x, model(x)).predict(test)) < 1.5 * np.ptp(model(test))


def test_an_oblique_kink_is_found():
    def model(x):
        return np.abs(x[:, 0] + x[:, 1] - x[:, 2] - 0.4)

    x = INPUTS.sample(60, rng=0)
    test = INPUTS.sample(500, rng=1)
    assert AutoSurrogate(INPUTS).fit(x, model(x)).score(test, model(test)) > 0.997
