import io

import polars as pl
import pytest

from transforms.warehouse import open_warehouse


def test_a_plan_draws_as_many_meters_in_service_as_it_needs(metrolife, demo_home):
    done = metrolife("sample", "--model", "gm-4", "--batch", "2015", "--accept", 1, home=demo_home)
    assert done.returncode == 0, done.stderr
    drawn = pl.read_csv(io.StringIO(done.stdout))
    # 77 for an endless lot; this one is some hundred times the sample.
    assert drawn["serial"].n_unique() == drawn.height == pytest.approx(77, abs=1)
    assert "at most 1 of them fail" in done.stderr
    with open_warehouse(demo_home) as warehouse:
        query = "SELECT serial FROM remaining_life WHERE model = 'GM-4' AND batch = '2015'"
        assert set(drawn["serial"]) <= set(warehouse.sql(query).pl()["serial"])


def test_the_seed_decides_the_sample(metrolife, demo_home):
    first, again, other = (
        metrolife("sample", "--model", "GM-4", "--size", 9, "--seed", seed, home=demo_home).stdout
        for seed in (1, 1, 2)
    )
    assert len(first.splitlines()) == 10
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--model", "GM-5"], 1, 'Did you mean "GM-4"?'),
        (["--model", "GM-4", "--confidence", 95], 1, "confidence = 95"),
        (["--model", "GM-4", "--size", 5, "--accept", 1], 2, "not both"),
    ],
)
def test_a_mistake_gets_a_message_and_no_rows(metrolife, demo_home, options, status, message):
    done = metrolife("sample", *options, home=demo_home)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
