"""The Move-up view of Budget."""
