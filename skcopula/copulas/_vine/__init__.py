"""Regular vines: copulas built from pairs, tree by tree."""
