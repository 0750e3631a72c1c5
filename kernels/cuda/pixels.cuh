// What the kernels share that filter an image tile by tile.
#pragma once

#include "../common/filtering.h"

using Part = PART;

// A block's tile of outputs, and the pixels that they need.
class Patch {
 public:
  INLINE Patch(const Filtering& job, unsigned height, unsigned width) : job_(job) {
    const unsigned across = (job.x.outputs + width - 1) / width, down = (job.y.outputs + height - 1) / height;
    place = job.locate(blockIdx.x / across / down);
    top = int64(blockIdx.x / across % down) * height, left = int64(blockIdx.x % across) * width;
  }

  // Counted from the earliest pixel that the tile needs. The border rule is applied here.
  INLINE Real read(const Part* images, unsigned y, unsigned x) const {
    const Padded row = pad_position(job_.y.line, job_.y.origin(top) + y),
                 column = pad_position(job_.x.line, job_.x.origin(left) + x);
    if (row.weight == 0 || column.weight == 0) return 0;
    return Real(images[place.source + row.index * job_.y.line.stride + column.index * job_.x.line.stride]);
  }

  INLINE void write(Real* results, unsigned y, unsigned x, Real value) const {
    if (top + y < job_.y.outputs && left + x < job_.x.outputs)
      results[place.target + (top + y) * job_.y.target_stride + (left + x) * job_.x.target_stride] = value;
  }

  ItemPlace place;
  int64 top, left;  // the tile's first output

 private:
  const Filtering& job_;
};
