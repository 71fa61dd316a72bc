import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.datasets import load_iris, load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import lrcore
from helpers import corrupt, hide, relative_error, truncated
from lrcore.sklearn import PCA, LowRankImputer, RobustPCA, TruncatedSVD


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [LowRankImputer, PCA, RobustPCA, TruncatedSVD])
def test_check_estimator(kind):
    results = check_estimator(kind(), on_fail=None)
    assert len(results) > 30
    assert not [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"]


def test_the_imputer_uses_order_where_it_is_told_of_one():
    random, time = np.random.default_rng(0), np.arange(300)
    whole = np.c_[np.sin(time / 20), np.cos(time / 33)] @ random.normal(size=(2, 6))
    data = hide(whole + 0.05 * random.normal(size=whole.shape), 0.5)
    one_by_one = LowRankImputer().fit_transform(data)
    stamped = pd.DataFrame(data, pd.date_range("2024-01-01", periods=len(data)))
    for X, options in [(data, {"series": True}), (data, {"period": 0}), (stamped, {})]:
        in_order = LowRankImputer(**options).fit_transform(X)
        assert np.linalg.norm(in_order - whole) < 0.7 * np.linalg.norm(one_by_one - whole)


@pytest.mark.parametrize("load", [load_wine, load_iris])
def test_the_default_imputer_learns_nothing_from_a_file_that_is_sorted_by_class(load):
    X, model = hide(load().data, 0.6), LowRankImputer()
    together = model.fit_transform(X)
    singly = np.vstack([model.transform(row[None]) for row in X])
    np.testing.assert_allclose(together, singly, rtol=1e-5)  # It works in single precision.


def test_grid_search_in_processes():
    X, y = load_wine(return_X_y=True)
    steps = make_pipeline(LowRankImputer(), StandardScaler(), TruncatedSVD(3), LogisticRegression())
    search = GridSearchCV(steps, {"lowrankimputer__max_rank": [1, 5]}, n_jobs=2, cv=3)
    assert search.fit(hide(X, 0.85), y).best_score_ > 0.88


def test_set_output(data):
    frame = pd.DataFrame(data).add_prefix("c")
    filled = LowRankImputer().set_output(transform="pandas").fit_transform(frame)
    pd.testing.assert_frame_equal(filled.where(frame.notna()), frame)
    assert list(RobustPCA(3).set_output(transform="pandas").fit_transform(frame))[2] == "robustpca2"


def test_decompositions_reconstruct(truth, data):
    for model, X in [(TruncatedSVD(3), data), (RobustPCA(3), corrupt(truth))]:
        assert relative_error(model.inverse_transform(model.fit_transform(X)), truth) < 1e-5


def test_the_zeros_of_a_sparse_matrix_are_zeros(data):
    dense, model = np.nan_to_num(data), TruncatedSVD(4)
    back = model.inverse_transform(model.fit_transform(scipy.sparse.csr_matrix(dense)))
    assert relative_error(back, truncated(dense, 4)) < 1e-8


def test_truncated_svd_reports_how_it_ended():
    X = np.random.default_rng(0).normal(size=(400, 300))
    with pytest.warns(lrcore.ConvergenceWarning):
        cut_short = TruncatedSVD(5, max_iter=1).fit(X)
    assert (cut_short.fit_.status, cut_short.n_iter_) == ("max_iter", 1)
    model = TruncatedSVD(5).fit(X)
    assert model.fit_.converged
    assert model.n_iter_ == model.fit_.n_iter > 1
    assert model.fit_.residual == pytest.approx(relative_error(truncated(X, 5), X))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_the_imputer_takes_a_mixed_table(library):
    x = np.random.default_rng(0).normal(size=300)
    whole = pd.DataFrame({"x": x, "y": 2 * x, "side": np.where(x > 0, "up", "down")})
    data = whole.assign(y=whole.y.mask(x % 0.1 < 0.02), side=whole.side.mask(x % 0.1 > 0.08))
    table = data if library == "pandas" else pytest.importorskip("polars").from_pandas(data)
    imputer = LowRankImputer(add_indicator=True).fit(table[:200])
    found = imputer.transform(table[200:])
    names = [*whole, "missingindicator_y", "missingindicator_side"]
    assert list(found.columns) == imputer.get_feature_names_out().tolist() == names
    assert np.mean(np.array(found["side"]) == whole.side[200:]) > 0.97
    np.testing.assert_array_equal(found[names[-1]], data.side[200:].isna())
    with pytest.raises(ValueError, match="feature names"):
        imputer.transform(table[["y", "x", "side"]])
    with pytest.raises(TypeError, match="pass a table"):
        imputer.transform(np.ones((2, 3)))


def test_the_imputer_flags_the_columns_that_had_gaps():
    data = load_iris().data.astype(np.float32)
    data[::7, 2] = np.nan
    imputer = LowRankImputer(add_indicator=True).set_output(transform="pandas")
    found = imputer.fit_transform(data)
    assert list(found) == ["x0", "x1", "x2", "x3", "missingindicator_x2"]
    assert set(found.dtypes) == {np.dtype(np.float32)}
    np.testing.assert_array_equal(found.iloc[:, -1], np.isnan(data[:, 2]))
