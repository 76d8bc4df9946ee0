"""Univariate laws."""
