import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skcopula.copulas import FactorCopula, LatentFactor, ObservedFactor

SECTORS = ["oil", "oil", "bank", "bank"]


def names(copula):
    return copula.free_parameters().names


def test_default_is_oh_and_pattons_model():
    assert names(FactorCopula()) == ["common.loading", "common.skew", "inv_df"]
    assert FactorCopula(dim=10).n_uniforms == 11


def test_every_kind_of_parameter_has_a_name_and_can_be_fixed():
    copula = FactorCopula(
        [
            ("market", LatentFactor(loading={"oil": 1.0})),
            ("sector", LatentFactor("t", per_group=True, inv_df=None)),
            ("gold", ObservedFactor(by_group=True, groups=["bank"])),
        ],
        groups=SECTORS,
        noise="skewt",
        observed=np.arange(5.0),
    )
    assert names(copula) == [
        "market.loading[bank]",
        "market.skew",
        "sector.loading",
        "sector.inv_df",
        "gold.loading[bank]",
        "inv_df",
        "noise_skew",
    ]
    assert copula.n_uniforms == 3 + 4 + 1
    for name in names(copula):
        assert names(copula.with_parameters({name: 0.2})) == [n for n in names(copula) if n != name]
    fixed = copula.with_parameters(dict.fromkeys(names(copula), 0.2))
    assert fixed.get_params()["market__loading"] == {"oil": 1.0, "bank": 0.2}
    assert b"copulas._" not in pickle.dumps(fixed)


def test_normal_laws_have_no_shape_parameters():
    copula = FactorCopula([("f", LatentFactor("normal"))], noise="normal")
    assert names(copula) == ["f.loading"]


def test_sign_convention_binds_only_the_first_loading_of_a_common_factor():
    factors = [
        ("market", LatentFactor("t", by_group=True)),
        ("sector", LatentFactor("t", by_group=True, per_group=True)),
    ]
    bounds = FactorCopula(factors, groups=SECTORS).free_parameters().bounds
    assert [lower for lower, _ in bounds[:4]] == [0, -50, 0, 0]


def test_nested_arguments_reach_the_default_factor():
    copula = clone(FactorCopula().set_params(common__skew=-0.2, inv_df=0.1))
    assert names(copula) == ["common.loading"]
    assert names(copula.set_params(common=LatentFactor("t", loading=1))) == []
    assert "common.skew" in names(FactorCopula())


@pytest.mark.parametrize("container", [dict, pd.Series])
def test_a_mapping_follows_the_column_names(container):
    factors = [("f", LatentFactor("t", loading={"oil": 0.5, "bank": 2}))]
    listed = FactorCopula(factors, groups=SECTORS, inv_df=0.2)
    mapped = clone(listed).set_params(groups=container(dict(zip("abcd", SECTORS, strict=True))))
    U = pd.DataFrame(listed.sample(5, random_state=0), columns=list("abcd"))
    assert_allclose(mapped.logpdf(U[list("cadb")]), listed.logpdf(U), atol=1e-7)
    assert_allclose(mapped.logpdf(U.to_numpy()), listed.logpdf(U))
    with pytest.raises(ValueError, match="no label for column 'z'"):
        mapped.logpdf(U.rename(columns={"a": "z"}))


@pytest.mark.parametrize(
    ("copula", "message"),
    [
        (FactorCopula(inv_df=0.5), r"inv_df must be a number in \[0, 0.5\)"),
        (FactorCopula(noise="cauchy"), "noise must be one of"),
        (FactorCopula(noise_skew=0.3), "symmetric"),
        (FactorCopula([]), "list of"),
        (FactorCopula([LatentFactor()]), r"takes \(name"),
        (FactorCopula([("a", LatentFactor())] * 2), "'a' is taken"),
        (FactorCopula([("a", LatentFactor(skew=1))]), "a.skew"),
        (FactorCopula([("a", LatentFactor("normal", inv_df=0.2))]), "its law is normal"),
        (FactorCopula([("a", LatentFactor(by_group=True))]), "refers to groups"),
        (FactorCopula([("a", LatentFactor(groups=["x"]))], groups=SECTORS), r"got \['x'\]"),
        (FactorCopula([("a", LatentFactor(loading=[1]))], groups=SECTORS), "1 entries for 2"),
        (FactorCopula([("a", ObservedFactor(3))], observed=np.eye(2)), "wants column 3"),
        (FactorCopula([("a", ObservedFactor())], observed=np.ones(4)), "constant"),
        (FactorCopula(groups=SECTORS, dim=3), "4 labels"),
        (FactorCopula(groups=["a", None]), "missing label at position 1"),
    ],
)
def test_invalid_specifications(copula, message):
    with pytest.raises(ValueError, match=message):
        copula.free_parameters()


def test_evaluation_says_what_is_missing():
    with pytest.raises(ValueError, match=r"no value for common\.loading"):
        FactorCopula().sample(3)
    with pytest.raises(ValueError, match="FactorCovariateSMM"):
        FactorCopula([("z", ObservedFactor(loading=1))], inv_df=0.1).sample(3)
