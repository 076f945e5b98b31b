import os

from tests.support import mediavol


def test_the_demo_builds_each_medium_and_reads_it_back(tmp_path):
    text = mediavol("demo", tmp_path / "demo", env={"MEDIAVOL_AUTH_PIN": "999999"}, status=0).text
    assert text.count("OK: 0 errors, 0 warnings (checked 1 dtaus file)") == 6
    assert all(seen in text for seen in ("BEISPIEL-GRÖSSE, JÖRG", "Wages for March.csv", "7558.05 EUR", "Penicillin"))
    assert "MEDIAVOL_PIN" not in os.environ
    assert "not empty" in mediavol("demo", tmp_path / "demo", status=2).stderr
    mediavol("demo", tmp_path / "demo", "--force", status=0)
