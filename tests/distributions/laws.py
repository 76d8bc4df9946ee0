"""A law written as a user would write one."""

import numpy as np
from scipy import special

from skcopula.distributions import Distribution


class Logistic(Distribution):
    def __init__(self, centre=None, width=None):
        self.centre = centre
        self.width = width

    def free_parameters(self):
        every = [("centre", 0.0, (None, None)), ("width", 1.0, (1e-12, None))]
        free = [entry for entry in every if getattr(self, entry[0]) is None]
        return [[entry[k] for entry in free] for k in range(3)]

    def with_parameters(self, values):
        return Logistic(**{**self.get_params(), **values})

    def logpdf(self, x):
        z = (x - self.centre) / self.width
        return special.log_expit(z) + special.log_expit(-z) - np.log(self.width)

    def cdf(self, x):
        return special.expit((x - self.centre) / self.width)

    def ppf(self, q):
        return self.centre + self.width * special.logit(q)
