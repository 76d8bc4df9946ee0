"""Margins from parametric distributions, with covariates."""
