"""Factor copulas: their specification, draws, density and implied dependence."""
