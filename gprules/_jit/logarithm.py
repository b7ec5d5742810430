"""The logarithms of a vector's lanes, each the very number that the C library would give.

A lane is 2^e m with m near 1, and a table has a short r near 1 / m, so its logarithm is
e log(2) - log(r) + log(1 + z) with z = m r - 1, exact and small. That is summed to about 60 bits. Where the
sum lies too near the middle of two floats to say how the library rounds, as one in a hundred does, the
library is asked (Ziv's test).
"""

import decimal
import platform
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from gprules._jit import simd, vectors

_MANTISSA, _ROW_BITS = 52, 7
_ROWS, _ROW_SHIFT = 1 << _ROW_BITS, _MANTISSA - _ROW_BITS
# The bits of the least m, about 0.7. They put 1 in the middle of a row, whose r is 1.
_LEAST = (1023 << _MANTISSA) - (151 << (_ROW_SHIFT - 1))
_SERIES = [(-1) ** (power + 1) / power for power in range(2, 9)]
# Before it rounds, a library may be off by 0.02 units in the last place. glibc, since 2.28, is so only for
# small results: its error does not grow with them.
_LIBRARY_SHARE, _SERIES_ERROR = 0.045, 2.0**-51
_LIBRARY_ERROR = 2.0**-61 if platform.libc_ver()[0] == "glibc" else 1.0
_REAL, _WHOLE = ir.DoubleType(), ir.IntType(64)
_ROW = ir.VectorType(_REAL, 4)


def _split_log(number: float) -> tuple[float, float]:
    """Its first part is so short that multiples and sums of such parts are exact."""
    with decimal.localcontext(decimal.Context(prec=40)):
        whole = decimal.Decimal(number).ln()
        high = round(whole * 2**42) / 2**42
        return high, float(whole - decimal.Decimal(high))


@cache
def _table() -> bytes:
    middles = (_LEAST + ((2 * np.arange(_ROWS) + 1) << (_ROW_SHIFT - 1))).view(np.float64)
    steps = np.where(middles < 1, _ROWS, 2 * _ROWS)
    return np.array(
        [(r, *_split_log(r), 0.0) for r in (np.round(steps / middles) / steps).tolist()]
    ).tobytes()


def _rows(ops: ir.IRBuilder, indices: Any) -> list[Any]:
    """Each lane's r, and both parts of its logarithm."""
    table = ops.module.globals.get(name := "gprules_logarithms")
    if table is None:
        table = cgutils.global_constant(ops.module, name, cgutils.make_bytearray(_table()))
        table.align = 32
    first = ops.bitcast(table, _ROW.as_pointer())
    rows = [ops.load(ops.gep(first, [index]), align=32) for index in vectors.lanes_of(ops, indices)]
    return [
        vectors.gathered(ops, column)
        for column in zip(*(vectors.lanes_of(ops, row)[:3] for row in rows), strict=True)
    ]


def logarithm(ops: ir.IRBuilder, lanes: Any, wanted: Any = None) -> Any:
    """The `log` of formulas: that of the absolute value, and 0 for 0. Unwanted lanes may be a bit off."""
    zero = ops.fcmp_ordered("==", lanes, vectors.like(lanes, 0))
    lanes = ops.select(zero, vectors.like(lanes, 1), vectors.call(ops, "fabs", lanes))
    reals, wholes = lanes.type, ir.VectorType(_WHOLE, lanes.type.count)

    def whole(number: int) -> ir.Constant:
        return wholes([number] * reals.count)

    def plus_product(addend: Any, factor: Any, other: Any) -> Any:
        terms = [
            vectors.like(lanes, own) if isinstance(own, float) else own for own in (factor, other, addend)
        ]
        return vectors.call(ops, "fmuladd", *terms)

    bits = ops.bitcast(lanes, wholes)
    above = ops.sub(bits, whole(_LEAST))
    exponent = ops.ashr(above, whole(_MANTISSA))
    r, high, low = _rows(ops, ops.and_(ops.lshr(above, whole(_ROW_SHIFT)), whole(_ROWS - 1)))
    m = ops.sub(bits, ops.shl(exponent, whole(_MANTISSA)))
    top = ops.bitcast(ops.and_(m, whole(-1 << 12)), reals)
    z = plus_product(plus_product(-1.0, top, r), ops.fsub(ops.bitcast(m, reals), top), r)
    e, (two_high, two_low) = ops.sitofp(exponent, reals), _split_log(2.0)

    base = plus_product(ops.fneg(high), e, two_high)
    rough, square = ops.fadd(base, z), ops.fmul(z, z)
    series: Any = _SERIES[-1]
    for power in range(len(_SERIES) - 3, -1, -2):
        series = plus_product(plus_product(_SERIES[power], z, _SERIES[power + 1]), square, series)
    lost = ops.fadd(ops.fadd(ops.fsub(base, rough), z), plus_product(ops.fneg(low), e, two_low))
    rest = plus_product(lost, square, series)
    result = ops.fadd(rough, rest)

    off = vectors.call(ops, "fabs", ops.fadd(ops.fsub(rough, result), rest))
    library = ops.fmul(off, vectors.like(lanes, _LIBRARY_SHARE))
    library = vectors.pick(ops, "<", library, vectors.like(lanes, _LIBRARY_ERROR))
    margin = plus_product(ops.fadd(off, library), square, _SERIES_ERROR)
    # Floats lie closer below a power of 2 than above it, so the test looks toward 0.
    size = vectors.call(ops, "fabs", result)
    unusual = ops.icmp_unsigned(">=", ops.sub(bits, whole(1 << _MANTISSA)), whole(2046 << _MANTISSA))
    unsure = ops.or_(ops.fcmp_unordered("!=", ops.fsub(size, margin), size), unusual)
    return vectors.by_lane(ops, "llvm.log", lanes, ops.and_(unsure, wanted) if wanted else unsure, result)


log = simd.unary(logarithm)
