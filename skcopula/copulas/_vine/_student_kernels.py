"""The Student pair copula on normal scores, with its derivatives.

With y = x / sqrt(df) for a t variable x, and v = (y - corr y') / sqrt((1 + y'**2) (1 - corr**2)),
the first variable given the second is v sqrt(df + 1), a t with one more degree of freedom. The
logarithms that the density needs are the squared roots of `_student_maps`, over df.
"""

import math

import numpy as np

from skcopula._utils.arrays import Array
from skcopula._utils.jit import kernel

# Keeps a ratio of two terms that vanish together from being 0/0.
_TINY = 1e-100


@kernel
def _look_up(table: Array, density: float, x: float) -> tuple[float, float]:
    """Return the cubic Hermite interpolant and its slope at x >= 0, for `density` nodes a unit."""
    position, end = x * density, len(table) // 2 - 1.000001
    position = position if position < end else end  # Written so that NaN stays inside too.
    cell = np.int32(position)
    t, k = position - cell, np.uint64(2 * cell)
    start, first, last = table[k], table[k + np.uint64(1)], table[k + np.uint64(3)]
    rise = table[k + np.uint64(2)] - start
    square, cube = 3 * rise - 2 * first - last, first + last - 2 * rise
    slope = first + t * (2 * square + 3 * t * cube)
    return start + t * (first + t * (square + t * cube)), slope * density


@kernel
def to_student(
    z: Array, df: float, table: Array, change: Array, density: float, out: Array
) -> None:
    """Fill the rows of `out` with y, log(1 + y**2), dy/dz and, if `change` is given, dy/ddf."""
    y, logs, by_score, by_df = out[0], out[1], out[2], out[3]
    inverse = 1 / df
    for i in range(len(z)):
        root, by_score[i] = _look_up(table, density, abs(z[i]))
        by_df[i] = max(root, _TINY)
        logs[i] = by_df[i] * by_df[i] * inverse
    for i in range(len(z)):
        y[i] = math.expm1(logs[i])
    for i in range(len(z)):
        size = math.sqrt(y[i])
        by_root = (1 + y[i]) * by_df[i] * inverse / size
        y[i] = math.copysign(size, z[i])
        by_score[i] *= by_root
    if len(change):
        for i in range(len(z)):
            root, size = by_df[i], abs(y[i])
            moved = _look_up(change, density, abs(z[i]))[0] - root * inverse / 2
            by_df[i] = math.copysign(1.0, z[i]) * (1 + size * size) * root * inverse / size * moved


@kernel
def to_score(
    v: Array, df: float, table: Array, change: Array, density: float, limit: float, out: Array
) -> None:
    """Invert `to_student`: fill `out` with z, log(1 + v**2), dz/dv and perhaps dz/ddf.

    Scores stop at `limit`, where their derivatives are zero.
    """
    z, logs, by_value, by_df = out[0], out[1], out[2], out[3]
    for i in range(len(v)):
        logs[i] = math.log1p(v[i] * v[i] + _TINY * _TINY)
    for i in range(len(v)):
        z[i] = math.sqrt(df * logs[i])
        by_value[i] = df * (abs(v[i]) + _TINY) / ((1 + v[i] * v[i]) * z[i])
    for i in range(len(v)):
        root = z[i]
        score, slope = _look_up(table, density, root)
        inside = 1.0 if score < limit else 0.0
        z[i] = math.copysign(min(score, limit), v[i])
        by_value[i] *= inside * slope
        if len(change):
            moved = _look_up(change, density, root)[0] + slope * root / (2 * df)
            by_df[i] = math.copysign(inside, v[i]) * moved


@kernel
def student_edge(
    first: Array,
    second: Array,
    corr: float,
    df: float,
    constants: tuple[float, float],
    tables: tuple[Array, Array, Array, Array],
    density: float,
    limit: float,
    needed: tuple[bool, bool],
    outputs: Array,
    local: Array,
    effects: Array,
) -> None:
    """Evaluate one edge, as `Link.forward` lays it out. `effects` is empty, or for corr and df."""
    n, rest = len(first), 1 / (1 - corr * corr)
    inputs, result, work = np.empty((2, 4, n)), np.empty((4, n)), np.empty((2, n))
    v, scale = work[0], work[1]
    to_student(first, df, tables[0], tables[2], density, inputs[0])
    to_student(second, df, tables[0], tables[2], density, inputs[1])

    # The density needs the logarithm from one side, even if no later edge reads either.
    last = 1 if needed[1] else 0
    for side in range(last + 1):
        if side != last and not needed[side]:
            continue
        own, other = inputs[side], inputs[1 - side]
        for i in range(n):
            scale[i] = math.sqrt(rest / (1 + other[0, i] * other[0, i]))
            v[i] = (own[0, i] - corr * other[0, i]) * scale[i]
        to_score(v, df + 1, tables[1], tables[3], density, limit, result)
        for i in range(n):
            outputs[side, i] = result[0, i]
        if len(local) == 1:
            continue
        for i in range(n):
            by_own = result[2, i] * scale[i]
            by_other = -by_own * (corr + v[i] * other[0, i] * scale[i] / rest)
            local[3 + 3 * side, i] = by_own * own[2, i]
            local[4 + side, i] = by_other * other[2, i]
            if len(effects):
                effects[0, 1 + side, i] = result[2, i] * v[i] * corr * rest - by_own * other[0, i]
                effects[1, 1 + side, i] = result[3, i] + by_own * own[3, i] + by_other * other[3, i]

    a, b, given = inputs[0], inputs[1], inputs[1 - last]
    for i in range(n):
        joint = given[1, i] + result[1, i]
        local[0, i] = constants[0] + ((df + 1) * (a[1, i] + b[1, i]) - (df + 2) * joint) / 2
    if len(local) == 1:
        return
    for i in range(n):
        x, y = a[0, i], b[0, i]
        squares = y * y + (x - corr * y) ** 2 * rest
        weight = (df + 2) * rest / (1 + squares)
        by_x = (df + 1) * x / (1 + x * x) - weight * (x - corr * y)
        by_y = (df + 1) * y / (1 + y * y) - weight * (y - corr * x)
        local[1, i], local[2, i] = by_x * a[2, i], by_y * b[2, i]
        if len(effects):
            logs = a[1, i] + b[1, i] - given[1, i] - result[1, i]
            effects[0, 0, i] = corr * rest - weight * (corr * squares - x * y)
            effects[1, 0, i] = constants[1] + logs / 2 + by_x * a[3, i] + by_y * b[3, i]
