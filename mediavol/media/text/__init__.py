"""Text: code pages, records as lines, fixed-width fields, and text as people save it."""
