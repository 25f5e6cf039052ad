"""A reader for each format of map layer and of JSON. Each returns a list of `Dataset`."""
