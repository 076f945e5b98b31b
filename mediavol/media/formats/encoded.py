"""What a format hands to the JSON writer when it has made the text itself. A listing loads this, so it stands alone."""


class Encoded:
    """One or more items of a list in `Format.document`, each as JSON text already."""

    def __init__(self, items: list[str]) -> None:
        self.items = items
