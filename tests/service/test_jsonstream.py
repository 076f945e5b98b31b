import json
from datetime import date
from decimal import Decimal

from mediavol.service import jsonstream


def document():
    seen = []

    def items():
        for number in range(3):
            seen.append(number)
            yield {"amount": Decimal("-0.50"), "day": date(2011, 11, number + 1)}

    return {"files": iter([{"items": items(), "count": lambda: len(seen), "none": iter(()), "empty": {}}])}


def test_a_total_follows_the_stream_that_it_counts():
    items = [{"amount": "-0.50", "day": f"2011-11-0{day}"} for day in (1, 2, 3)]
    wanted = {"files": [{"items": items, "count": 3, "none": [], "empty": {}}]}
    assert json.loads("".join(jsonstream.dump(document()))) == wanted
    assert jsonstream.materialise(document()) == wanted
