// What the kernels of a circular convolution share. gpudsp/_core/fft/circular.py explains the method.
#pragma once

#include "common/axes/items.h"
#include "common/axes/line.h"
#include "common/maths/number.h"
#include "cuda/base/block_fft.cuh"
#include "cuda/base/range.cuh"

// A task is one block of one item. gpudsp/_core/fft/cuda/circular.py packs this struct.
struct Circular : Items {
  Line line;
  int64 origin, step, blocks;  // An item's blocks begin `step` samples apart, from `origin` on.
  int64 dropped;               // So many of a block's first results are not stored.
  int64 outputs, target_stride;
  int64 period;  // If it is not zero, the complex side is the half spectrum of a real row so long.
  int64 height, width;
  int64 first_task, tasks;  // These are the launch's own.
  Number scale;             // It multiplies a spectrum that is stored.
};

template <typename T>
constexpr bool IS_COMPLEX = false;
template <typename T>
constexpr bool IS_COMPLEX<Complex<T>> = true;

template <typename T>
INLINE Point as_point(T sample) {
  if constexpr (IS_COMPLEX<T>)
    return {Real(sample.re), Real(sample.im)};
  else
    return {Real(sample), 0};
}

INLINE void put(Real& target, Point value) { target = value.re; }
INLINE void put(Point& target, Point value) { target = value; }

struct Task {
  ItemPlace place;
  int64 start;  // It counts samples from those of the item's first block.

  INLINE Task(const Circular& job, int64 nth)
      : place(job.locate((job.first_task + nth) / job.blocks)),
        start((job.first_task + nth) % job.blocks * job.step) {}
};

// Returns whether bin k has no imaginary part. Rounding must not give it one, and a given one is ignored.
INLINE bool is_real_bin(const Circular& job, int k) {
  return job.period && (k == 0 || 2 * k == int(job.period));
}

// A FOLDED block of real samples has its first half in the real parts, and its second in the imaginary ones.
class Loader {
 public:
  INLINE Loader(const Circular& job, const Task& task, const SOURCE* sources, const Factor* weights)
      : job_(job),
        weights_(weights),
        item_(sources + task.place.source),
        origin_(job.origin + task.start),
        present_(-origin_, job.line.length - origin_) {}

  INLINE Point load(int j) const {
    return FOLDED ? Point{sample(j).re, -sample(j + int(job_.height * job_.width)).re} : sample(j);
  }

  // A block's samples are all loaded before any is weighed, so that those loads overlap.
  INLINE Point weighed(int j, Point point) const {
    if (IS_COMPLEX<SOURCE> && !IS_COMPLEX<TARGET> && is_real_bin(job_, j)) point.im = 0;
    if constexpr (!WEIGHS) return point;
    const Factor weight = weights_[FOLDED ? j : min(j, int(present_.count) - 1)];
    return IS_COMPLEX<SOURCE> || FOLDED ? point * weight : weight * point.re;
  }

 private:
  INLINE Point sample(int j) const {
    const int64 stride = CONTIGUOUS ? 1 : job_.line.stride;
    if constexpr (!HAS_BORDER)
      return as_point(present_.holds(j) ? (item_ + origin_ * stride)[j * stride] : SOURCE{});
    const Padded padded = pad_position(job_.line, origin_ + j);
    return as_point(padded.weight != 0 ? item_[padded.index * stride] : SOURCE{}) * padded.weight;
  }

  const Circular& job_;
  const Factor* const weights_;
  const SOURCE* const item_;
  const int64 origin_;
  const Range present_;
};

class Storer {
 public:
  INLINE Storer(const Circular& job, const Task& task, TARGET* targets, const Factor* weights)
      : job_(job),
        weights_(weights),
        stride_(CONTIGUOUS ? 1 : job.target_stride),
        first_(targets + task.place.target + (task.start - job.dropped) * stride_),
        kept_(job.dropped, job.dropped + min(job.step, job.outputs - task.start)) {}

  // A block's weights are all read before its first store, or each load would wait for the store before it.
  INLINE Point weighed(int j, Point result) const {
    return WEIGHS ? result * weights_[FOLDED ? j : min(j, int(kept_.count) - 1)] : result;
  }

  INLINE void store(int j, Point result) const {
    if (!IS_COMPLEX<SOURCE> && IS_COMPLEX<TARGET> && is_real_bin(job_, j)) result.im = 0;
    write(j, result);
    if constexpr (FOLDED) write(j + int(job_.height * job_.width), {-result.im, 0});
  }

 private:
  INLINE void write(int j, Point value) const {
    if (kept_.holds(j)) put(first_[j * stride_], value);
  }

  const Circular& job_;
  const Factor* const weights_;
  const int64 stride_;
  TARGET* const first_;
  const Range kept_;
};
