"""The How many page."""
