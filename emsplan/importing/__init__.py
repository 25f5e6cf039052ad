"""From clean tables to a study, and from a plan CSV to a plan."""
