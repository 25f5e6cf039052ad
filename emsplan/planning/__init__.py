"""The planner's questions, answered for a study."""
