"""Text cells -> numbers, times, durations and coordinates."""
