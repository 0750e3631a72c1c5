// Gives each row the state from which a pass of `filtfilt` starts, by filtering the row's extension.
//
// The first launch also keeps the extension past the row's end. The one that TURNS takes the forward pass's
// final state on through that, and comes back.
#include "cuda/base/batches.cuh"
#include "cuda/iir/cascade.cuh"

constexpr int BATCH = 8;

enum Extension { ODD, EVEN, CONSTANT };

INLINE Value extended(Value end, Value inner) {
  return EXTENSION == ODD ? end * Real(2) - inner : EXTENSION == EVEN ? inner : end;
}

// This is the state after a long run of ones.
struct Steady {
  Value parts[HELD];

  INLINE void settle(Value (&state)[HELD], Value level) const {
    UNROLL
    for (int i = 0; i < HELD; ++i) state[i] = level * parts[i];
  }
};

// The `results` are the forward pass's. Each row has `margin` values in `tails`, which lie a batch apart.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    ends(const Value* __restrict__ signals, Value* __restrict__ states, Value* tails,
         const Value* __restrict__ results, const Cascade cascade, const Steady steady, const Recursion job,
         int64 margin) {
  const Extent& x = job.filtering.x;
  const int64 items = job.filtering.items(), item = int64(blockIdx.x) * BLOCK_THREADS + threadIdx.x;
  if (item >= items) return;
  const ItemPlace place = job.filtering.locate(item);
  const auto tail = [&](int i) -> Value& { return tails[i * items + item]; };
  const int count = margin;
  Value state[HELD];
  Value* const kept = states + place.filter;
  const auto filter = [&](int, Value sample) { cascade.filtered(sample, state); };

  if constexpr (TURNS) {
    UNROLL
    for (int i = 0; i < HELD; ++i) state[i] = kept[i * job.state_stride];
    Value last = results[place.target + (x.outputs - 1) * x.target_stride];
    in_batches<BATCH>(
        0, 1, count, [&](int i) { return tail(i); },
        [&](int i, Value sample) { tail(i) = last = cascade.filtered(sample, state); });
    steady.settle(state, last);
    in_batches<BATCH>(0, 1, count, [&](int i) { return tail(count - 1 - i); }, filter);
  } else {
    const auto sample = [&](int64 i) { return signals[place.source + i * x.line.stride]; };
    const Value first = sample(0), last = sample(x.outputs - 1);
    steady.settle(state, count ? extended(first, sample(count)) : first);
    in_batches<BATCH>(0, 1, count, [&](int i) { return extended(first, sample(count - i)); }, filter);
    in_batches<BATCH>(
        0, 1, count, [&](int i) { return extended(last, sample(x.outputs - 2 - i)); },
        [&](int i, Value value) { tail(i) = value; });
  }
  UNROLL
  for (int i = 0; i < HELD; ++i) kept[i * job.state_stride] = state[i];
}
