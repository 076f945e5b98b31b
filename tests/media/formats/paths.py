"""All that a format makes of a file, by its plain path or column by column."""

from collections import Counter

import pytest

import mediavol as library
from mediavol.media import findings
from mediavol.media.formats import spreadsheet
from mediavol.media.formats.columns import Pace
from mediavol.media.formats.format import FormatOptions
from mediavol.service import decoding, jsonstream


def outcome(path, *, by_columns, kept=1):
    """So few findings are `kept` that most are only counted, and a wrong signature shows in the counts."""
    with pytest.MonkeyPatch.context() as patch, library.open(path) as volume:
        patch.setattr(Pace, "by_columns", lambda _, count: by_columns and count > 0)
        patch.setattr(findings, "KEPT_PER_RULE", kept)
        (file, format), options = decoding.choose(volume, None), FormatOptions()
        results = {"findings": list(map(str, library.check(volume)))}
        results["json"] = "".join(jsonstream.dump(format.document(file, options))).split("\n")
        for name in ("en", "de"):
            pieces = spreadsheet.write(format.table(file, options), spreadsheet.DIALECTS[name])
            results[name] = "".join(pieces).split("\n")
        return results


def assert_both_agree(path, **options):
    fast, plain = (outcome(path, by_columns=choice, **options) for choice in (True, False))
    for name in plain:
        assert fast[name] == plain[name], name


def run_both_paths(data, folder):
    """As a fuzz target."""
    (folder / "input").write_bytes(data)
    assert_both_agree(folder / "input", kept=0)


def count_calls(monkeypatch, *functions):
    """Each function is given as its owner and its name."""
    calls = Counter()
    for owner, name in functions:

        def counting(*given, real=getattr(owner, name), name=name):  # noqa: B008
            calls[name] += 1
            return real(*given)

        monkeypatch.setattr(owner, name, counting)
    return calls
