"""The service's own figures, from its records, and what has changed in them."""
