"""The Move-up page."""
