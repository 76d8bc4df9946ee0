"""The ground of every method: samples, parameters, searches and influence functions."""
