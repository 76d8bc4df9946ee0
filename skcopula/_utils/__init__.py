"""Checks of arguments, seeds, compilation and pickles, shared by every layer."""
