"""8-inch diskettes with IBM's labels (GA21-9182): the 3740 and its successors."""
