"""The plan, ``model=`` and ``init=``, and that no pair of options is ignored in silence."""

import itertools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import lrcore
from sensors import gap_error, sensors, stamped, with_gaps

SINGLE_ROUNDING = 1e-4  # What some dozens of sweeps in single precision gather, on any BLAS.
MODELS = ("gaussian", "mixture", "factors", "series")


def curved(rows=400, seed=0):
    random = np.random.default_rng(seed)
    x = random.uniform(-2, 2, (rows, 2))
    whole = np.c_[x, x**2, x.prod(axis=1), np.sin(2 * x)]
    return whole + 0.05 * random.normal(size=whole.shape)


def plain(shape=(300, 12), seed=0, rank=3):
    random = np.random.default_rng(seed)
    signal = random.normal(size=(shape[0], rank)) @ random.normal(size=(rank, shape[1]))
    return signal + 0.3 * random.normal(size=shape)


TABLES = {
    "gaussian": plain(),
    "mixture": curved(),
    "factors": plain((120, 100)),
    "series": sensors(300, 6),
}


@pytest.mark.parametrize("model", MODELS)
def test_each_model_is_chosen_for_its_kind_of_table(model, tmp_path):
    data = with_gaps(TABLES[model])
    fit = lrcore.complete(data)
    plan = fit.plan
    assert (plan.model, plan.order) == (model, "rows" if model == "series" else None)
    assert [name for name in MODELS if plan.candidates[name].chosen] == [model]
    assert all((each.score is None) == bool(each.skipped) for each in plan.candidates.values())
    assert plan.components == 3 or model in ("mixture", "series")
    with pytest.raises(TypeError):
        plan.columns[0] = None

    fit.save(tmp_path / "fit.npz")
    for copy in (lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert copy.plan == pickle.loads(pickle.dumps(plan))
        np.testing.assert_array_equal(copy.fill(), fit.fill())
        np.testing.assert_array_equal(copy.transform(data[:30]), fit.transform(data[:30]))
        np.testing.assert_array_equal(copy.interval(range(9), 1), fit.interval(range(9), 1))
    assert "U" not in vars(fit)
    np.testing.assert_allclose(fit.U * fit.s @ fit.Vt, fit.to_array(), atol=1e-9)
    assert len(fit.s) == lrcore.load(tmp_path / "fit.npz").rank


@pytest.mark.parametrize("model", MODELS)
def test_any_model_can_be_asked_for(model):
    whole = plain()
    fit = lrcore.complete(data := with_gaps(whole), model=model)
    assert fit.plan.model == model
    assert gap_error(fit.fill(), whole, data) < 0.5


@pytest.mark.parametrize("model", MODELS)
def test_init_keeps_the_plan_and_takes_new_lines(model):
    whole = stamped(TABLES[model]) if model == "series" else pd.DataFrame(TABLES[model])
    data = whole.mask(np.isnan(with_gaps(whole.to_numpy())))
    old = lrcore.complete(data.iloc[:-10, :-1], model=model)
    data, whole = data.iloc[:, ::-1], whole.iloc[:, ::-1].to_numpy()
    warm, fresh = lrcore.complete(data, init=old), lrcore.complete(data, model=model)
    assert (warm.plan.model, warm.plan.order) == (model, old.plan.order)
    assert gap_error(warm.fill(), whole, data) < 1.1 * gap_error(fresh.fill(), whole, data)
    low, high = warm.interval(*np.nonzero(gaps := data.isna().to_numpy()), by="position")
    assert np.mean((low < whole[gaps]) & (whole[gaps] < high)) > 0.8


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"model": "forest"}, ValueError, "one of 'auto'"),
        ({"model": "series", "series": False}, ValueError, "rules out"),
        ({"init": "fit"}, TypeError, "complete returned"),
        ({"init": ..., "model": "factors"}, ValueError, "keeps its own"),
        ({"init": ..., "max_rank": 1}, ValueError, "3 components"),
        ({"init": ..., "series": True}, ValueError, "keeps its plan"),
    ],
)
def test_bad_choices(options, error, words):
    data = with_gaps(plain())
    if options.get("init") is ...:
        options = options | {"init": lrcore.complete(data)}
    with pytest.raises(error, match=words):
        lrcore.complete(data, **options)


# Each trait changes the table or the call, and says how a fit shows that it was honoured.


def has_weights(fit):
    precise, noisy = (np.ptp(fit.interval(0, 1, weights=w, by="position")) for w in (1, 1e-4))
    return noisy > 2 * precise


TRAITS = {
    "weights": has_weights,
    "logs": lambda fit: fit.plan.columns["b"].scale == "log",
    "bounds": lambda fit: fit.to_array()[:, 0].max() == TOP,
    "category": lambda fit: set(fit.fill()["kind"]) == {"high", "low"},
    "period": lambda fit: fit.plan.periods[:1] == (12,),
    "max_rank": lambda fit: (
        fit.plan.components <= 2 and fit.rank <= 4 + len(fit._described.categories)
    ),
    "shared_units": lambda fit: np.ptp(fit._table.parts()["column_scale"][:4]) == 0,
    "wild cell": lambda fit: fit.outliers[5, 2] != 0,
    "kinds": lambda fit: fit.fill()["e"].isna().any(),
    "gaps_within": lambda fit: fit.transform(EMPTY)["f"][0] > 2,
    "init": lambda fit: not any(each.chosen for each in fit.plan.candidates.values()),
} | {model: lambda fit, model=model: fit.plan.model == model for model in MODELS}
TOP = 0.75
EMPTY = pd.DataFrame(np.nan, [0], list("abcdef"))


def posed(traits):
    random = np.random.default_rng(0)
    whole = sensors(240, 6, 12) if "period" in traits else plain((240, 6), rank=2)
    whole, options = whole / whole.std(axis=0), {}
    if "weights" in traits:
        is_noisy = random.random(whole.shape) < 0.2
        whole = whole + is_noisy * random.normal(size=whole.shape)
        options["weights"] = np.pad(np.where(is_noisy, 0.01, 1), [(0, 0), (0, 1)], "edge")
    if "logs" in traits:
        whole = np.exp(1.5 * whole)
    if "bounds" in traits:
        whole[:, 0], options["bounds"] = whole[:, 0].clip(None, TOP), {"a": (None, TOP)}
    data = pd.DataFrame(with_gaps(whole), columns=list("abcdef"))
    if "category" in traits:
        data["kind"] = pd.Series(np.where(whole[:, 3] > 0.5, "high", "low")).mask(data.a.isna())
    if "wild cell" in traits:
        data.iloc[5, 2] = 1e9
    if "weights" in traits:
        options["weights"] = options["weights"][:, : data.shape[1]]
    given = {"period": 12, "max_rank": 2, "shared_units": True}
    given |= {"kinds": {"e": "id"}, "gaps_within": {"f": (2, None)}}
    options |= {name: value for name, value in given.items() if name in traits}
    options.update(("model", model) for model in MODELS if model in traits)
    return data, options


@pytest.mark.parametrize(
    "traits",
    [pair for pair in itertools.combinations(TRAITS, 2) if not set(pair) <= set(MODELS)],
    ids=" and ".join,
)
def test_no_option_is_ignored_in_silence(traits):
    data, options = posed(traits)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = lrcore.complete(data, **options)
        if "init" in traits:
            caught.clear()
            fit = lrcore.complete(data, init=fit, **options)
    plan = fit.plan
    assert [str(each.message) for each in caught] == list(plan.unmet)
    for trait in traits:
        is_told = any(trait in reason for reason in plan.unmet)
        if trait == "logs" and "max_rank" in traits:  # Nobody asked for them.
            is_told = "max_rank" in plan.candidates["log scale"].skipped
        assert TRAITS[trait](fit) or is_told, trait
    assert bool(plan.unmet) != all(TRAITS[trait](fit) for trait in traits) or "logs" in traits


def test_weights_help_a_series():
    whole, random = sensors(), np.random.default_rng(0)
    sigma = np.where(random.random(whole.shape) < 0.3, 3, 0.1)
    data = with_gaps(whole + sigma * random.normal(size=whole.shape))
    plain_fit, weighted = (lrcore.complete(data, weights=w, period=24) for w in (None, sigma**-2))
    assert weighted.plan.model == "series"
    assert gap_error(weighted.fill(), whole, data) < 0.75 * gap_error(plain_fit.fill(), whole, data)


@pytest.mark.parametrize("model", MODELS)
def test_equal_weights_change_nothing(model):
    data = with_gaps(TABLES[model])
    weighted = lrcore.complete(data, weights=np.full(data.shape, 7.0))
    np.testing.assert_allclose(weighted.fill(), lrcore.complete(data).fill(), atol=SINGLE_ROUNDING)


def test_a_wide_tables_plan_prints_briefly_and_keeps_every_column():
    data = np.random.default_rng(0).normal(size=(30, 500))
    data[0, 0] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = lrcore.complete(data).plan
    assert len(plan.columns) == 500
    assert "and 480 more}" in repr(plan) and len(repr(plan)) < 3000
