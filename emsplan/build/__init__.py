"""Clean tables -> a study; and the synthetic demos."""
