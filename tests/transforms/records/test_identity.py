from datetime import date

import pytest


def on(year, **more):
    return {"model": "M", "serial": "7", "verified_on": date(year, 6, 1), "result": "pass", **more}


def since(year, **more):
    return {"commissioned_on": date(year, 6, 1), **more}


def listed(year, serial="7", **more):
    return {"model": "M", "serial": serial, **since(year, **more)}


def years(column):
    return [value and round(value, 1) for value in column]


@pytest.mark.parametrize(
    ("variants", "meters_left"),
    [
        (["EM-3 ART-02", "em-3"], []),
        ([None, "EM-5"], []),
        (["A", "A1", "A12"], []),
        (["A1", "A2"], ["A1"]),
        (["A1", "A2", "A"], ["A1", "A2"]),
    ],
)
def test_variants_join_where_one_is_missing_or_begins_the_other(seen, variants, meters_left):
    rows = [on(2010 + place, variant=name) for place, name in enumerate(variants)]
    found = seen(*rows[:-1], rows[-1] | {"result": "fail"})
    assert found.history.instruments["variant"].to_list() == meters_left
    assert ("variants_joined" in found.warnings) == (not meters_left)


def test_variants_made_in_different_years_stay_apart(seen):
    found = seen(on(2010, variant="A", year_made=2000), on(2012, variant="A1", year_made=2004))
    assert found.history.names.height == 2


def test_a_placeholder_is_no_identity(seen):
    rows = [listed(year, "RF") for year in (1994, 2005, 2005, 2013)]
    again = [row | {"file_number": 2} for row in rows]
    found = seen(*rows, *again, on(2020, serial="RF", result="fail", **since(2013)))
    assert found.history.names.height == 4
    assert [day.year for day in found.history.instruments["born_on"]] == [1994, 2005, 2005]
    assert set(found.warnings) == {"placeholder_serial"}


def test_a_meter_that_was_removed_and_installed_again_is_no_placeholder(seen):
    found = seen(listed(2000, removed_on=date(2005, 1, 1)), listed(2006), on(2010))
    assert years(found.history.spans["age_years"]) == [10]
    assert found.history.instruments.height == 1
    assert set(found.warnings) == {"reinstalled"}


@pytest.mark.parametrize(
    "rows",
    [
        [on(2008, **since(2000)), on(2017, **since(2009))],
        [listed(2000), on(2008), listed(2009, file_number=2), on(2017)],
    ],
)
@pytest.mark.parametrize(
    ("choice", "ages", "spans"),
    [(None, [8, 17], [8, 9]), ("moved", [8, 17], [8, 9]), ("new", [8, 8], [8, 8])],
)
def test_a_later_installation_is_what_the_setting_says(seen, rows, choice, ages, spans):
    found = seen(*rows, settings=f'models.M.reinstalled = "{choice}"' if choice else "")
    assert years(found.history.spans["age_years"]) == ages
    assert years(found.history.spans["span_years"]) == spans
    assert ("reinstalled" in found.warnings) == (choice is None)
    assert found.history.batches["doubt"].is_not_null().all() == (choice is None)


def test_corrected_dates_are_no_second_installation(seen):
    rough = on(2016, commissioned_on=date(2000, 1, 1))
    assert not seen(on(2008, **since(2000)), rough).warnings
    corrected = seen(listed(1990), listed(2000, file_number=2), on(2008))
    assert years(corrected.history.spans["age_years"]) == [8] and not corrected.warnings


def test_a_serial_made_twice_is_two_meters(seen):
    found = seen(on(2008, year_made=2000, **since(2000)), on(2017, year_made=2009, **since(2009)))
    assert found.history.names.height == 2 and not found.warnings


@pytest.mark.parametrize(("share", "withheld"), [(0.01, False), (0.5, True)])
def test_unsure_serials_withhold_an_extension_only_if_they_are_many(meters, seen, share, withheld):
    lot = meters(600, true_years=100)
    went = lot.some(share)
    again = lot.tests(16, went, commissioned_on=lot.at(8.2))
    found = seen(lot.tests(8), lot.tests(16, ~went), again)
    assert "reinstalled" in found.warnings
    assert (found.history.batches["doubt"].item() is not None) == withheld


def test_a_spare_has_age_zero_and_is_in_no_fit(seen):
    found = seen(on(2022), listed(2023))
    assert found.built.verifications.select("kind", "age_years").rows() == [("primary", 0)]
    assert found.history.spans.is_empty() and found.built.quarantine.is_empty()
    assert not found.warnings


def test_tests_long_before_the_only_installation_follow_the_setting(seen):
    rows = on(2008), on(2016), listed(2017), on(2025)
    assert set(seen(*rows).warnings) == {"verified_before_installed"}
    moved = seen(*rows, settings='models.M.reinstalled = "moved"').history
    assert years(moved.spans["span_years"]) == [None, 8, 9]
    assert moved.spans["age_years"].is_null().all()
    new = seen(*rows, settings='models.M.reinstalled = "new"').history
    assert new.spans.sort("verified_on").select("age_years", "span_years").row(-1) == pytest.approx(
        (8, 8)
    )
    assert new.names.height == 2


def test_an_inventory_with_no_dates_gives_meters_of_unknown_age(seen):
    found = seen({"model": "M", "serial": "1"}, {"model": "M", "serial": "2"})
    assert found.history.instruments.select("born_on", "wear_years").rows() == [(None, None)] * 2
    assert found.account == {"known": 2, "not_due": 2}


@pytest.mark.parametrize("first", [listed(1905), on(1905, kind="primary")])
def test_an_age_of_over_a_century_is_quarantined(seen, first):
    found = seen(first, on(2021))
    assert "over 100 years" in found.built.quarantine["reason"].item()
    assert found.history.spans["age_years"].is_null().all()


def test_passes_with_no_kind_and_no_age_prove_nothing(seen):
    rows = [on(2025, serial=str(number), interval_years=16.0) for number in range(12)]
    found = seen(*rows)
    assert found.history.spans["unproven"].all()
    assert "factory" in found.history.batches["doubt"].item()
    assert "commissioned_on" in found.warnings["unproven_passes"]
    for proof in ({"kind": "periodic"}, {"year_made": 2009}):
        proven = seen(*(row | proof for row in rows))
        assert not proven.history.spans["unproven"].any() and not proven.warnings
    twice = seen(*rows, *(row | {"verified_on": date(2009, 6, 1)} for row in rows)).history
    assert twice.spans["unproven"].to_list() == [True, False] * 12
    assert twice.batches["doubt"].item() is None
