"""A document as text, HTML, a Word file or a workbook. The page has its own in `ui`."""
