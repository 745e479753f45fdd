import pytest
from numpy.testing import assert_allclose

import wgjax as wg


@pytest.mark.slow
def test_every_difference_has_a_reason():
    tables = wg.reproduce()
    assert list(tables) == ["weibull-g", "wge", "wgfwe", "weibull-geometric"]
    assert not any("differs" in table["verdict"] for table in tables.values())
    assert [row["model"] for row in tables["weibull-g"] if row["data"] == "formula" and row["verdict"] != "agrees"] == [
        "frechet"
    ]
    pumps = {
        row["model"]: row for row in tables["wgfwe"] if (row["data"], row["figure"]) == ("reactor_pumps", "loglik")
    }
    assert pumps["WGFWE"]["verdict"] == "agrees"
    for model in ("FW", "W", "MW", "RAW"):
        assert_allclose(pumps[model]["ours"] - pumps[model]["printed"], 52.96, atol=0.005)


@pytest.mark.xdist_group("weibull_geometric")
def test_one_paper():
    (table,) = wg.reproduce("weibull-geometric").values()
    assert {row["verdict"] for row in table if row["data"] in ("numerical", "carbon_fibres")} == {"agrees"}
    assert (table[0]["printed"], table[0]["verdict"]) == (0.25717, "the series is cut off too early")
    assert_allclose(table[0]["ours"], 0.26102985799)
