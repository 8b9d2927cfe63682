import json
import shlex

import pytest
import vl_convert

from dashboards.charts.calculator import chart_of
from methods.registry import METHODS, run

CHARTED = {"drift", "regression", "cost", "checks", "channel", "sampling"}
CHARTED |= {"lot", "binomial", "variables", "replacement-age"}


@pytest.fixture
def calculator(page, tmp_path):
    def opened(method):
        return page("Calculator", tmp_path).selectbox[0].set_value(method).run()

    return opened


def calculate(app, **texts):
    for key, text in texts.items():
        app.text_input(key=key).set_value(text)
    return app.button[0].click().run()


@pytest.mark.parametrize("name", METHODS)
def test_every_method_answers_its_example(calculator, shown, name):
    app = calculator(name)
    assert "<table>" in shown(app)
    assert shlex.split(app.code[0].value)[:3] == ["metrolife", "calc", name]
    specs = [json.loads(chart.proto.spec) for chart in app.get("vega_lite_chart")]
    assert len(specs) == (name in CHARTED)
    for spec in specs:
        assert "role-mark" in vl_convert.vegalite_to_svg(spec | {"width": 500})


def test_the_form_feeds_the_method(calculator, shown):
    # With no ageing and no checks, the interval is −ln(0.9)/0.01.
    texts = {"checks_rate": "0.01", "checks_ageing": "", "checks_checks": "0"}
    assert "10.54 years" in shown(calculate(calculator("checks"), **texts))


@pytest.mark.parametrize(
    ("method", "field", "text", "message"),
    [
        ("attribute", "failed", "99999", "is more than"),
        ("attribute", "tested", "<b>many</b>", "&lt;b&gt;many"),
        ("attribute", "tested", "", "is missing"),
        ("margin", "errors", "0,1 0,2", "decimals with a point"),
        ("margin", "errors", "0,1; 0,2", "decimals with a point"),
        ("margin", "errors", "0,1;0,2", "decimals with a point"),
    ],
)
def test_bad_input_is_explained(calculator, shown, method, field, text, message):
    html = shown(calculate(calculator(method), **{f"{method}_{field}": text}))
    assert message in html and "<table>" not in html


def test_a_plan_with_no_bad_share_has_an_answer_and_no_chart(calculator, shown):
    app = calculate(calculator("sampling"), sampling_bad_share="")
    assert "<table>" in shown(app) and not app.get("vega_lite_chart")


def test_the_saw_tooth_falls_to_the_target_and_rises_to_the_papers_level():
    given = METHODS["checks"].example
    line = chart_of("checks", given, run("checks", given)).spec["layer"][0]["data"]["values"]
    shares = [point["y"] for point in line]
    assert shares[::8] == pytest.approx([1, 0.99, 0.99, 0.99])
    assert shares[7::8] == pytest.approx([0.9] * 4)
