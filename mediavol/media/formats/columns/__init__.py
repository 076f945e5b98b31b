"""The fast path of the formats with fixed-width records: thousands of records at once, column by column.

Each format has a plain path that takes one record at a time and states its rules. `cutting` turns a batch of records
into NumPy arrays; `screening` spares the plain check the records that are like one it has seen; and `rendering` makes
CSV and JSON of the arrays, leaving odd records to the plain path.
"""

WORTH_LOADING = 1500
"""From this many records on, NumPy repays its import."""
WORTH_A_BATCH = 32


class Pace:
    """Chooses the path for each batch of one file."""

    def __init__(self) -> None:
        self._seen = 0

    def by_columns(self, count: int) -> bool:
        """Whether the next batch, of this many records, should take the fast path."""
        self._seen += count
        return self._seen >= WORTH_LOADING and count >= WORTH_A_BATCH
