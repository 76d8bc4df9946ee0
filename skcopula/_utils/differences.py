"""Finite differences that stay inside bounds."""

from collections.abc import Callable

import numpy as np

from skcopula._utils.arrays import Array


def bounded_jacobian(
    function: Callable[[Array], Array], point: Array, lower: Array, upper: Array, step: float = 1e-5
) -> Array:
    """Differentiate a smooth `function`; the last axis of the result runs over `point`.

    The step is relative for large coordinates. Next to a bound the difference is one-sided, and
    still of second order.
    """
    slopes = []
    for k, direction in enumerate(np.eye(len(point))):
        width = min(step * max(1.0, abs(point[k])), (upper[k] - lower[k]) / 4)
        if lower[k] <= point[k] - width and point[k] + width <= upper[k]:
            change = function(point + width * direction) - function(point - width * direction)
        else:
            width = width if point[k] - width < lower[k] else -width
            near, far = (function(point + times * width * direction) for times in (1, 2))
            change = 4 * near - far - 3 * function(point)
        slopes.append(change / (2 * width))
    return np.stack(slopes, axis=-1)
