"""The paper's experiment and its tables."""
