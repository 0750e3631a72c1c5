// Copies rows with zeros from each one's own end on. That end is its length times up / down, rounded up.
#include "cuda/base/elements.cuh"

INLINE void spoil(Real& value) { value = __int_as_float(0x7fc00000); }
INLINE void spoil(Factor& value) { spoil(value.re); }

// With SPOILS, a row whose length is negative or more than the `longest` is all NaN.
ELEMENT_KERNEL zero_tails(const SOURCE* __restrict__ x, const int64* __restrict__ lengths,
                          TARGET* __restrict__ out, const Layouts layouts, int64 up, int64 down,
                          int64 longest) {
  layouts.fill(out, [&](const Index& index) {
    const TARGET sample = x[layouts.offset(0, index)];
    const int64 length = lengths[layouts.offset(1, index)];
    TARGET value = index.last() * down < length * up ? sample : TARGET{};
    if (SPOILS && (length < 0 || length > longest)) spoil(value);
    return value;
  });
}
