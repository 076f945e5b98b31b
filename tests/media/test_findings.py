import pytest

from mediavol import Report


@pytest.mark.parametrize(("number", "more"), [(1000, None), (1001, "1 more"), (2500, "1500 more")])
def test_a_thousand_findings_of_a_rule_are_kept_and_the_rest_counted(number, more):
    inner, report = Report(), Report()
    for index in range(number):
        inner.about("A").error("x.rule", "bad", f"record {index}")
    inner.warning("x.other", "odd")
    report.merge(inner)
    assert (report.count("error"), report.count("warning"), report.ok) == (number, 1, False)
    assert len(report.findings) == 1001 + bool(more)
    assert more is None or report.findings[-1].message.startswith(more)


def test_a_repeated_finding_is_kept_once_and_warnings_leave_it_ok():
    report = Report()
    for _ in range(2):
        report.about("A").warning("x.rule", "odd", "block 1")
    finding = {"severity": "warning", "rule": "x.rule", "file": "A", "where": "block 1", "message": "odd"}
    assert report.to_json() == {"ok": True, "findings": [finding]}
