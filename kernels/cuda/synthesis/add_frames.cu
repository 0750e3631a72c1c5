// Overlap-adds frames that were too long for istft.cu. Each sample gathers the frames that reach it.
#include "common/frames/framing.h"
#include "cuda/base/batches.cuh"
#include "cuda/base/elements.cuh"

// The result has the shape (signals, samples), and the frames are contiguous.
ELEMENT_KERNEL add_frames(const TARGET* __restrict__ frames, const Real* __restrict__ window,
                          const Real* __restrict__ gains, TARGET* __restrict__ out, const Layouts layouts,
                          const OverlapAdd job, int64 width) {
  layouts.fill(out, [&](const Index& index) {
    const int64 position = job.start + index.last(), hop = position / job.hop,
                offset = position - hop * job.hop;
    const TARGET* const own = frames + index.along[0] * job.frames * width;
    const int64 first = max(hop - (width - 1 - offset) / job.hop, 0ll),
                end = offset < width ? min(hop + 1, job.frames) : 0;
    const Real gain = gains[job.gain_row(hop) * job.hop + offset];
    TARGET sum = {};
    const auto term = [&](int64 frame) {
      const int64 i = position - frame * job.hop;
      return own[frame * width + i] * window[i];
    };
    in_batches<4>(first, 1ll, end, term, [&](int64, TARGET value) { sum = sum + value; });
    return sum * gain;
  });
}
