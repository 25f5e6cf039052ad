"""The paper's adapted TUBUL, which shares no search with the other models."""
