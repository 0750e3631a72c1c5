// What the kernels share that filter an image tile by tile. A thread reads and writes down a column.
//
// CHANNELS colours lie side by side in each pixel, and each of them counts as a column.
#pragma once

#include "common/filters/filtering.h"
#include "cuda/axes/padded.cuh"
#include "cuda/base/batches.cuh"

using Part = PART;

// A column of the image, continued by the border rule.
struct SourceColumn {
  const Part* start;  // It is null for a column of zeros.
  const Line& line;
  int64 origin;

  // Calls put(y, pixel) for COUNT rows of the patch, STEP apart.
  template <int COUNT, int STEP, typename Put>
  INLINE void read(int first, Put put) const {
    if (start && line.holds(origin + first, (COUNT - 1) * STEP + 1)) {
      const Part* pixel = start + (origin + first) * line.stride;
      UNROLL
      for (int i = 0; i < COUNT; ++i, pixel += STEP * line.stride) put(first + i * STEP, Real(*pixel));
      return;
    }
    if (!start) {
      ROLLED
      for (int y = first; y < first + COUNT * STEP; y += STEP) put(y, 0);
      return;
    }
    const auto load = [&](int y) {
      return load_padded(line, origin + y, [&](int64 row) { return Real(start[row * line.stride]); });
    };
    in_batches<4>(first, STEP, first + COUNT * STEP, load,
                  [&](int y, PaddedSample<Real> pixel) { put(y, pixel.value()); });
  }
};

struct TargetColumn {
  Real* start;
  int64 stride;
  int rows;  // So many of the tile's rows lie in the result.
};

// A block's tile of outputs, and the pixels that they need.
class Patch {
 public:
  INLINE Patch(const Filtering& job, unsigned height, unsigned columns) : job_(job), height_(height) {
    const unsigned across = (job.x.outputs * CHANNELS + columns - 1) / columns,
                   down = (job.y.outputs + height - 1) / height;
    place = job.locate(blockIdx.x / across / down);
    top = int64(blockIdx.x / across % down) * height;
    left_ = int64(blockIdx.x % across) * columns;
  }

  // Returns where the tile's column x lies along the result's rows.
  INLINE int64 pixel(int x) const { return (left_ + x) / unsigned(CHANNELS); }

  // The first pixel of the colour that column x belongs to.
  INLINE const Part* plane(const Part* images, int x) const { return images + place.source + channel(x); }

  // Counted from the earliest that the tile needs.
  INLINE SourceColumn source(const Part* images, int x) const {
    const Padded column = pad_position(job_.x.line, job_.x.origin(pixel(x)));
    const Part* const start = images + place.source + column.index * job_.x.line.stride + channel(x);
    return {column.weight == 0 ? nullptr : start, job_.y.line, job_.y.origin(top)};
  }

  INLINE TargetColumn target(Real* results, int x) const {
    const int64 corner = place.target + top * job_.y.target_stride;
    const int rows = pixel(x) < job_.x.outputs ? min(job_.y.outputs - top, int64(height_)) : 0;
    return {results + corner + pixel(x) * job_.x.target_stride + channel(x), job_.y.target_stride, rows};
  }

  ItemPlace place;
  int64 top;  // This is the tile's first row of outputs.

 private:
  INLINE int channel(int x) const { return left_ + x - pixel(x) * CHANNELS; }

  const Filtering& job_;
  const int height_;
  int64 left_;
};
