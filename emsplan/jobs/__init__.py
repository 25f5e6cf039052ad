"""Running long work: one pool of worker processes, one cache of results."""
