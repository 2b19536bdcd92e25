"""The wall clock, read inside a kernel without the GIL."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def now() -> float:
    return time.clock_gettime(time.CLOCK_MONOTONIC)


@intrinsic  # type: ignore[untyped-decorator]
def kernel_now(typing_context: Any) -> Any:
    """`now` for kernels. It calls the C library by name: the address in a ctypes function could not be cached."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        int32, int64, double = ir.IntType(32), ir.IntType(64), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([int64, int64]))
        prototype = ir.FunctionType(int32, [int32, timespec.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime")
        builder.call(clock_gettime, [int32(time.CLOCK_MONOTONIC), timespec])
        seconds, nanos = (builder.sitofp(builder.extract_value(builder.load(timespec), k), double) for k in (0, 1))
        return builder.fadd(seconds, builder.fmul(nanos, double(1e-9)))

    return types.float64(), generate
