// Continues rows past both ends. gpudsp/_core/axes/extension.py says how each mode is a padding and a table.
#include "common/axes/line.h"
#include "cuda/base/elements.cuh"

// A made-up sample is so many times the padding's, and so many times each of two others.
struct Shares {
  Real of_padding, of_anchors[2];
};

struct Anchors {
  int64 before[2], after[2];
};

ELEMENT_KERNEL extend(const SOURCE* __restrict__ x, const Shares* __restrict__ table,
                      TARGET* __restrict__ out, const Layouts layouts, const Line line, const Anchors anchors,
                      int64 pad) {
  const auto sample = [&](const Index& index, int64 place) {
    return x[layouts.offset(0, index.with_last(place))];
  };
  layouts.each(
      [&](const Index& index) { return sample(index, pad_position(line, index.last() - pad).index); },
      [&](const Index& index, TARGET value) {
        const int64 position = index.last() - pad;
        if (!line.holds(position, 1)) {
          const bool is_before = position < 0;
          const Shares shares = table[is_before ? index.last() : index.last() - line.length];
          value = pad_position(line, position).weight != 0 ? value * shares.of_padding : TARGET{};
          UNROLL
          for (int i = 0; i < ANCHORS; ++i)
            value = multiply_add(sample(index, is_before ? anchors.before[i] : anchors.after[i]),
                                 shares.of_anchors[i], value);
        }
        out[layouts.offset(2, index)] = value;
      });
}
