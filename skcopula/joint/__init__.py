"""What the estimation methods share of fitted models: densities and sampling."""
