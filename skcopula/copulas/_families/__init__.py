"""The named families, one to a file, and the formulas that they share."""
