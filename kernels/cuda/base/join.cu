// Joins what a stream holds and its new chunk along the last axis, and keeps the end of that for the next.
#include "cuda/base/elements.cuh"

ELEMENT_KERNEL join(const SOURCE* __restrict__ held, const SOURCE* __restrict__ chunk,
                    TARGET* __restrict__ kept, TARGET* __restrict__ joined, const Layouts layouts,
                    int64 held_length, int64 kept_from) {
  layouts.each(
      [&](const Index& index) {
        const int64 beyond = index.last() - held_length;
        return *(beyond < 0 ? held + layouts.offset(0, index)
                            : chunk + layouts.offset(1, index.with_last(beyond)));
      },
      [&](const Index& index, TARGET value) {
        joined[layouts.offset(3, index)] = value;
        if (index.last() >= kept_from)
          kept[layouts.offset(2, index.with_last(index.last() - kept_from))] = value;
      });
}
