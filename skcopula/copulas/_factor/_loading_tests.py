"""How a summary tests a factor's loadings against zero."""

from collections.abc import Mapping, Sequence
from typing import cast

from skcopula._core.coordinates import Parameter
from skcopula._core.hypotheses import Hypothesis

# A loading this many standard errors from zero is clearly not zero: even its square has a z of 3.
_CLEAR = 6.0


def loading_hypotheses(
    loadings: Sequence[Parameter], errors: Mapping[str, float], is_shared: bool
) -> dict[str, Hypothesis]:
    """Describe one factor's fitted loadings. If `is_shared`, the factor links their groups.

    Dependence grows with a loading's square, so it is the square whose estimate is normal near
    zero. Its z is half the loading's own. The exception is a factor on which another group clearly
    loads, since dependence on that group is linear in the loading.
    """
    values = {p.name: cast(float, p.value) for p in loadings}
    clear = {name for name, value in values.items() if abs(value) > _CLEAR * errors[name]}
    found = {}
    for p in loadings:
        is_linear, value = is_shared and bool(clear - {p.name}), values[p.name]
        # The first non-zero loading is kept positive, which fixes the factor's sign. If one before
        # it was estimated at exactly zero, this one was searched with either sign.
        bounds = p.bounds if value >= p.bounds[0] else (-p.bounds[1], p.bounds[1])
        distance = value if is_linear else value / 2
        found[p.name] = Hypothesis(bounds, 0.0, distance, is_folded=is_linear)
    return found
