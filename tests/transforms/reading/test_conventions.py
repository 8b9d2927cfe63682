"""Signed limits, registrations, and wide rows with both stages."""

import pytest

from methods.errors import InputError
from transforms.settings import parse_settings

SHOP = (
    "Meter Number,Model,Test Date,As Found Full Load,As Found Light Load\n"
    "1,K,2024-05-20,100.3,99.9\n2,K,2024-05-21,102,97.5\n"
)


def limits(found):
    return found.records.select("lower_limit", "upper_limit", "limit").rows()


@pytest.mark.parametrize(
    "text",
    [
        *("+2/-3", "-3/+2", "+2 / −3", "-3..2", "-3…+2", "-3 to 2", "+2,0 -3,0", "+2%/-3%"),
        *("[-3, 2]", "от -3 до +2", "97-102", "+2-3"),
    ],
)
def test_two_limits_in_one_cell(read, table, text):
    found = read(table(error=["-2.5", "1"], limit=[text, "1.5"]))
    assert limits(found) == [(-3, 2, 2), (None, None, 1.5)]
    assert not found.kinds


def test_limits_with_no_signs_are_not_guessed(read, table):
    found = read(table(error=["0"] * 5, limit=["2/3", *"1111"]))
    assert "two limits such as +2/-3" in found.reasons[2]


def test_limits_in_two_columns_may_lack_a_side(read, table):
    columns = {"Lower limit": ["-3", "", "-1", "0"], "Upper limit, %": ["2", "4", "", "2"]}
    found = read(table(error=["-2.5", "-9", "9", "1"], **columns))
    assert limits(found) == [(-3, 2, 2), (None, 4, 4), (-1, None, 1), (0, 2, 2)]
    assert not found.kinds
    beyond = read(table(error=["2.5"], lower_limit=["-3"], upper_limit=["2"]))
    assert beyond.kinds == {"pass_beyond_limit"}


def test_odd_signed_limits_are_told(read, table):
    found = read(table(error=["1"], lower_limit=["3"], upper_limit=["2"]))
    assert (limits(found), found.kinds) == ([(-3, 2, 2)], {"unsigned_lower_limit"})
    found = read(table(error=["1"], lower_limit=["-2"], upper_limit=["-3"]))
    assert (limits(found), found.kinds) == ([(None, None, None)], {"limits_not_read"})
    found = read(table(error=["1"], limit=["1.5"], lower_limit=["0"], upper_limit=["16"]))
    assert found.kinds == {"limits_disagree"}


def test_limits_on_the_reading_become_limits_of_error(read, table):
    found = read(
        table(reading=["10.1"], reference=["10"], lower_limit=["9.7"], upper_limit=["10.2"])
    )
    assert (found["error"], limits(found)) == ([1], [(-3, 2, 2)])


def test_signed_limits_in_the_settings(read, table):
    rows = table(error=["0.5"] * 4, test_point=["a", "b", "c", "d"])
    settings = "[models.M]\nlimit = [-3, 2]\nlimits = { b = [-inf, 4], c = 1, d = [98, 101] }"
    assert limits(read(rows, settings=settings)) == [
        (-3, 2, 2),
        (None, 4, 4),
        (None, None, 1),
        (-2, 1, 1),
    ]
    assert limits(read(rows, source='constants.limit = "+2/-3"')) == [(-3, 2, 2)] * 4


@pytest.mark.parametrize(
    "limit", ["0", "inf", "nan", "[1, 2]", "[-inf, inf]", "[2]", '"x"', "[0, 0]"]
)
def test_an_impossible_limit_in_the_settings(limit):
    with pytest.raises(InputError, match=r"models.M.limit: give a number above 0"):
        parse_settings(f"[models.M]\nlimit = {limit}")


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"lower_limit": ["98"], "upper_limit": ["101.5"]}, (-2, 1.5, 1.5)),
        ({"lower_limit": ["-2"], "upper_limit": ["1.5"]}, (-2, 1.5, 1.5)),
        ({"upper_limit": ["102"]}, (None, 2, 2)),
        ({"limit": ["98-102"]}, (-2, 2, 2)),
        ({"limit": ["102"]}, (None, None, 2)),
        ({"limit": ["2"]}, (None, None, 2)),
    ],
)
def test_a_registration_is_an_error_plus_100(read, table, columns, expected):
    found = read(table(**{"% Registration": ["100.2"]}, **columns))
    assert (found["error"], limits(found), found.kinds) == ([0.2], [expected], set())


def test_accuracy_is_a_registration_only_about_100(read, table):
    assert read(table(Accuracy=["99.5", "0"]))["error"] == [-0.5, -100]
    assert read(table(Accuracy=["1.0", "0.5"]))["error"] == [None, None]


@pytest.mark.parametrize("limit", ["2", "102", ""])
def test_errors_about_100_are_told(read, table, limit):
    found = read(table(error=["100.2", "99.7", "0"], limit=[limit] * 3))
    assert "errors_about_100" in found.kinds
    assert found["error"] == [100.2, 99.7, 0]
    taught = read(table(error=["100.2"], limit=[limit]), source='errors_are = "registration"')
    assert (taught["error"], taught.kinds) == ([0.2], set())


def test_a_shops_loads_are_recognised_or_taught(read):
    found = read(SHOP, settings="models.K.limit = 2")
    assert found["error"] == [0.3, -0.1, 2, -2.5]
    assert found["test_point"] == ["Full load", "Light load"] * 2
    assert not found.kinds
    taught = (
        'errors = { FL = "As Found Full Load", LL = "As Found Light Load" }\nconstants.limit = 2'
    )
    found = read(SHOP, source=taught)
    assert (found["error"], found.kinds) == ([0.3, -0.1, 2, -2.5], {"errors_about_100"})
    assert not read(SHOP, source=f'{taught}\nerrors_are = "registration"').kinds
    assert read(SHOP, source=f'{taught}\nerrors_are = "error"')["error"][0] == 100.3


@pytest.mark.parametrize(
    ("found", "left", "point"),
    [
        ("As found error", "As left error", None),
        ("Error", "Error as left, %", None),
        ("AsFound", "AsLeft", None),
        ("AF_FL", "AL_FL", "Full load"),
        ("Error Q3 (as found)", "Error Q3 (as left)", "Q3"),
        ("Погрешность до регулировки", "Погрешность после регулировки", None),
    ],
)
def test_both_stages_on_one_row(read, table, found, left, point):
    rows = read(
        table(serial=["1", "2"], limit=["2", "2"], **{found: ["2.5", "0.4"], left: ["0.1", ""]})
    )
    assert rows.records.select("serial", "stage", "error", "result", "test_point").rows() == [
        ("1", "as_found", 2.5, None, point),  # the row's pass must not hide this failure
        ("1", "as_left", 0.1, "pass", point),
        ("2", "as_found", 0.4, "pass", point),
    ]


def test_a_meter_found_dead_keeps_its_failure(read, table):
    columns = {"As found": ["", "stuck", "99"], "As left": ["100.1", "100.2", ""]}
    found = read(
        table(serial=list("123"), result=["fail", "fail", "pass"], limit=["2"] * 3, **columns)
    )
    assert sorted(found.records.select("serial", "stage", "result").rows()) == [
        *(("1", "as_found", "fail"), ("1", "as_left", None)),
        *(("2", "as_found", "fail"), ("2", "as_left", None)),
        ("3", "as_found", "pass"),
    ]


def test_a_verdict_for_each_stage(read):
    found = read("model,serial,date,As Found Result,As Left Result\nM,1,2024-01-02,fail,pass\n")
    assert found.records.select("stage", "result").rows() == [
        ("as_found", "fail"),
        ("as_left", "pass"),
    ]


def test_readings_of_both_stages(read, table):
    found = read(table(serial=["1"], reference=["100"], **{"As found": ["103"], "As left": ["99"]}))
    assert (found["reading"], found["error"]) == ([103, 99], [3, -1])


def test_both_stages_are_taught(read):
    found = read(
        "model,serial,date,E1,E2,Lo,Hi,Out\nM,1,2024-01-02,-3.5,0.1,-3,2,ok\n",
        source='errors.Q = "E1"\nerrors_as_left.Q = "E2"\nlimits.Q = ["Lo", "Hi"]\n'
        'result_as_left = "Out"',
    )
    assert found.records.select("stage", "error", "result").rows() == [
        ("as_found", -3.5, None),
        ("as_left", 0.1, "pass"),
    ]
    assert limits(found) == [(-3, 2, 2)] * 2


def test_bench_and_throughput(read, table):
    found = read(
        table(**{"Test bench": ["B1", "B2", "B2"], "Meter index, m3": ["1250.5", "fogged", "-1"]})
    )
    assert (found["bench"], found["throughput"]) == (["B1", "B2", "B2"], [1250.5, None, None])


def test_a_spare_with_no_kind_may_be_verified_before_it_is_installed(read, table):
    found = read(table(kind=["", "primary"], commissioned_on=["2024-09-01"] * 2))
    assert found["kind"] == [None, "primary"]


def test_columns_that_only_look_like_stages_or_loads_are_left(read, table):
    columns = {"Before": ["12.5"], "After": ["22.5"], "Qmax": ["100"], "Power factor": ["0.5"]}
    found = read(table(error=["0.1"], **columns))
    assert (found["error"], found.kinds) == ([0.1], set())
    index = read(table(**{"As found": ["48213"], "As left": ["0"]}))
    assert "errors_not_read" in index.kinds
    assert 48213 not in index["error"]


def test_loads_with_no_stage_are_read_if_they_register(read, table):
    found = read(table(FL=["100.5"], LL=["99"], **{"Power factor": ["0.5"]}))
    assert (found["error"], found["test_point"]) == ([0.5, -1], ["Full load", "Light load"])


def test_a_stage_may_start_with_words_or_exponents(read, table):
    found = read(table(result=["fail", "pass"], **{"AF FL": ["stuck", "1.002E+02"]}))
    assert found["error"] == [None, 0.2]
