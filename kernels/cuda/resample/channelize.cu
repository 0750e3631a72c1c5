// A polyphase filter bank: each of a frame's points sums a sample of each of the latest frames.
#include "common/frames/framing.h"
#include "cuda/base/block_fft.cuh"

INLINE Point as_point(Point value) { return value; }
INLINE Point as_point(Real value) { return {value, 0}; }

// The weights have the shape (taps, N), by point. Point 0 takes a frame's last sample, which turns each
// channel's phase as the definition has it.
BLOCK_KERNEL channelize(const SOURCE* __restrict__ signals, Point* __restrict__ channels,
                        const Factor* __restrict__ tables, const Real* __restrict__ weights,
                        const Framing framing, int64 taps) {
  const Team team;
  const BlockFft fft(team, tables);
  const int64 total = framing.signals * framing.frames, index = min(team.task(), total - 1);
  const int64 signal = index / framing.frames, frame = index - signal * framing.frames,
              stride = framing.line.stride;
  const SOURCE* samples = signals + signal * framing.signal_stride + frame * N * stride;
  Point v[SLOTS] = {};
  ROLLED
  for (int left = min(taps, frame + 1); left > 0; --left, samples -= N * stride, weights += N)
    fft.each_input([&](int slot, int j) {
      v[slot] = multiply_add(as_point(samples[(j ? j - 1 : N - 1) * stride]), weights[j], v[slot]);
    });
  fft.transform(v);
  if (team.task() < total) fft.each_output([&](int slot, int k) { channels[index * N + k] = v[slot]; });
}
