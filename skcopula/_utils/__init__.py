"""Validation, seeds, parameters and compilation, shared by every layer."""
