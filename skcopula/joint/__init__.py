"""Margins with a copula: the densities, predictions and forecasts that the methods share."""
