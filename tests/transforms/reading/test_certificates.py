"""Digital Calibration Certificates."""

from datetime import date
from pathlib import Path

import pytest

from transforms.reading import limits

EXAMPLES = Path(__file__).parents[3].parent / "shared/data/dcc"


def quantity(role, values, unit="\\percent", inner=""):
    listed = f"<si:valueXMLList>{values}</si:valueXMLList><si:unitXMLList>{unit}</si:unitXMLList>"
    return (
        f'<quantity refType="x_y basic_{role}"><si:realListXMLList>{listed}</si:realListXMLList>'
        f"{inner}</quantity>"
    )


def conformity(limits, verdicts=""):
    return (
        '<measurementMetaData><metaData refType="basic_conformity">'
        f"<conformityXMLList>{verdicts}</conformityXMLList><data>{limits}</data>"
        "</metaData></measurementMetaData>"
    )


TOLERANCE = quantity("toleranceLimitLower", "-3") + quantity("toleranceLimitUpper", "2")
FLOWS = quantity("referenceValue", "10.02 99.98", "\\litre")


def errors(values, limits=TOLERANCE, verdicts=""):
    return FLOWS + quantity("measurementError", values, inner=conformity(limits, verdicts))


def measurement(results, before="", status="beforeAdjustment", attributes=""):
    condition = f"<status>{status}</status><data><list>{before}</list></data>" if before else ""
    return (
        f"<measurementResult {attributes}><influenceConditions><influenceCondition>{condition}"
        "</influenceCondition></influenceConditions><results><result><data>"
        f"<list>{results}</list></data></result></results></measurementResult>"
    )


def item(serial):
    marks = "".join(
        f"<identification><issuer>{issuer}</issuer><value>{value}</value></identification>"
        for issuer, value in (("customer", "asset 9"), ("manufacturer", serial))
    )
    return f'<item id="i{serial}"><model>W</model><identifications>{marks}</identifications></item>'


def certificate(measurements, overall="pass", serials="1", core="", version="3.3.0"):
    return f"""<?xml version="1.0"?>
<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si"
  schemaVersion="{version}"><administrativeData>
<coreData><uniqueIdentifier>C-2</uniqueIdentifier>
<endPerformanceDate>2024-03-05+01:00</endPerformanceDate>{core}</coreData>
<items>{"".join(map(item, serials))}</items><statements>
<statement refType="basic_conformity"><conformity>{overall}</conformity></statement>
<statement refType="basic_recalibration"><period>P1Y6M</period></statement></statements>
</administrativeData><measurementResults>{measurements}</measurementResults>
</digitalCalibrationCertificate>"""


PLAIN = certificate(measurement(errors("0.1 0.2")))


def rows(found, *columns):
    return found.records.select(columns).rows()


@pytest.mark.skipif(not EXAMPLES.is_dir(), reason="PTB's examples are not at hand")
def test_ptbs_adjustment_example(read):
    found = read((EXAMPLES / "dcc_gp_temperature_typical_adjustment_v12.xml").read_bytes())
    assert found["stage"] == ["as_found"] * 5 + ["as_left"] * 5
    assert found["error"][:5] == [0.105, 0.323, -0.199, -0.271, 0.199]
    assert found["error"][5:] == [0.072, 0.089, 0.107, -0.009, -0.084]
    assert found["upper_limit"] == [0.75] * 3 + [0.9] * 2 + [0.23] * 3 + [0.3] * 2
    assert found["lower_limit"] == [-limit for limit in found["upper_limit"]]
    assert set(rows(found, "verified_on", "valid_until", "result")) == {
        (date(1957, 8, 13), date(1959, 10, 22), "pass")
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("status", ["beforeAdjustment", "beforeRepair"])
def test_the_overall_pass_does_not_hide_a_failure_as_found(read, status, encoding):
    text = certificate(measurement(errors("0.1 0.2"), errors("2.5 -2.5", limits=""), status))
    found = read(text.encode(encoding))
    assert rows(found, "stage", "test_point", "error", "result") == [
        ("as_found", "10 litre", 2.5, None),
        ("as_found", "100 litre", -2.5, None),
        ("as_left", "10 litre", 0.1, "pass"),
        ("as_left", "100 litre", 0.2, "pass"),
    ]
    assert set(
        rows(found, "serial", "lower_limit", "upper_limit", "interval_years", "verified_on")
    ) == {("1", -3, 2, 1.5, date(2024, 3, 5))}


def test_a_tolerance_wins_over_an_acceptance_limit(read):
    tighter = quantity("acceptanceLimitUpper", "0.015 0.01", "\\one")
    assert read(certificate(measurement(errors("0 0", tighter + TOLERANCE))))["limit"] == [2, 2]
    found = read(certificate(measurement(errors("0 0", tighter))))
    assert rows(found, "lower_limit", "upper_limit") == [(None, 1.5), (None, 1)]


def test_verdicts(read, refusal):
    each = measurement(errors("1.9 2.1", verdicts="conditionalPass conditionalFail"))
    assert read(certificate(each, "fail"))["result"] == ["pass", "fail"]
    sound = measurement(errors("0 0", verdicts="pass"))
    assert read(certificate(sound, "fail"))["result"] == ["pass", "pass", "fail"]
    assert read(certificate(measurement(FLOWS), "fail"))["result"] == ["fail"]
    assert "neither errors nor" in refusal(certificate(measurement(FLOWS), ""))


def test_errors_follow_from_measured_values(read):
    band = quantity("toleranceLimitLower", "9.92 98.98", "\\litre")
    shown = quantity("measuredValue", "10.12 99.48", "\\litre", conformity(band))
    found = read(certificate(measurement(FLOWS + shown)))
    assert rows(found, "error", "lower_limit") == [(0.1, -0.1), (-0.5, -1)]


def test_results_belong_to_the_items_that_they_name(read):
    both = measurement(errors("0.1 0.1"), attributes='refId="i2"') + measurement(
        errors("0.2 0.2"), attributes='refId="i1"'
    )
    found = read(certificate(both, serials="12"))
    assert (set(rows(found, "serial", "error")), found.kinds) == ({("2", 0.1), ("1", 0.2)}, set())
    found = read(certificate(measurement(errors("0.1 0.1")), serials="12"))
    assert (found["serial"], found.kinds) == (["1", "1"], {"certificate_items"})


def test_an_adjustment_with_no_values_from_before_is_told(read):
    found = read(certificate(measurement(errors("0.1 0.1"), "<text/>", "afterAdjustment")))
    assert (found["stage"], found.kinds) == (["as_left"] * 2, {"no_as_found"})


def test_a_substitute_annuls_the_certificate_before(read):
    core = (
        "<reportAmendedSubstituted><typeOfChange>substituted</typeOfChange>"
        "<replacedUniqueIdentifier>C-1</replacedUniqueIdentifier></reportAmendedSubstituted>"
    )
    found = read(certificate(measurement(errors("0.1 0.1")), core=core))
    assert rows(found, "certificate", "layout") == [("C-2", "records")] * 2 + [("C-1", "annulled")]


def test_certificates_in_an_archive(read, zipped):
    found = read(zipped({"a.xml": PLAIN, "b.xml": PLAIN, "dcc.xsd": "<schema/>"}), "all.zip")
    assert (found["part"], found.kinds) == (["a.xml"] * 2 + ["b.xml"] * 2, set())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "DOCTYPE"),
        (PLAIN.replace("?>", '?><!DOCTYPE a SYSTEM "other.dtd">'), "DOCTYPE"),
        (PLAIN.replace("C-2", "&b;"), "undefined entity"),
        (PLAIN.replace("C-2", "<a>" * 70 + "</a>" * 70), "64 levels"),
        (PLAIN[:-50], "truncated"),
        (PLAIN.replace("3.3.0", "2.4.0"), "only versions 3.x"),
        (PLAIN.replace(">-3<", ">-3 -3 -3<"), "3 values, beside 2 points"),
        ('<?xml version="1.0"?><table/>', "no Digital Calibration Certificate"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)


def test_the_limit_of_size(refusal, monkeypatch):
    monkeypatch.setattr(limits, "XML_BYTES", 100)
    assert "the limit for a certificate" in refusal(PLAIN)
