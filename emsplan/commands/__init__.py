"""The command line's commands. Each reads its arguments, calls the library and prints."""
