// The passes over columns in a DCT that is too long for a block. Bin k of the reordered row, shifted by a
// quarter of a sample, holds coefficients k and n - k.
#pragma once

#include "cuda/fft/work.cuh"

// The whole row of coefficients, as one column of a four-step pass sees it.
class Coefficients {
 public:
  INLINE Coefficients(const Work& work, const Side& side, Real* column_start)
      : column_(work.twiddles.column),
        width_(work.pass.width),
        is_sine_(work.pass.sine),
        stride_(is_sine_ ? -side.column_stride : side.column_stride),
        first_(column_start + ((is_sine_ ? N * width_ - 1 : 0) - column_) * side.column_stride) {}

  INLINE bool is_first(int row) const { return row == 0 && column_ == 0; }
  INLINE bool holds_its_mirror_images() const { return column_ == 0 || 2 * column_ == width_; }

  INLINE Real& own(int row) const { return first_[(row * width_ + column_) * stride_]; }
  INLINE Real& mirrored(int row) const { return first_[((N - row) * width_ - column_) * stride_]; }

 private:
  const int64 column_, width_;
  const bool is_sine_;
  const int64 stride_;
  Real* const first_;
};

INLINE void join_cosines(Work& work, const Source<Point>& source, const Target<Real>& target) {
  source.reading(N, [&](auto read) {
    work.fft.each_input([&](int slot, int j) { work.v[slot] = read(j) * work.twiddles.at(j); });
  });
  work.fft.transform(work.v);
  if (!work.live) return;
  const Coefficients coefficients(work, work.pass.target, target.start);
  const Real scale = 2 * target.weights.re, first_weight = work.pass.first_weight.value();
  work.fft.each_output([&](int slot, int k) {
    const Point pair = work.v[slot] * work.twiddles.shift(k) * scale;
    coefficients.own(k) = coefficients.is_first(k) ? pair.re * first_weight : pair.re;
    if (!coefficients.holds_its_mirror_images()) coefficients.mirrored(k) = -pair.im;
  });
}

INLINE void part_cosines(Work& work, const Source<Real>& source, const Target<Point>& target) {
  const Coefficients coefficients(work, work.pass.source, source.start);
  const Real first_weight = work.pass.first_weight.value();
  work.fft.each_input([&](int slot, int j) {
    const bool is_first = coefficients.is_first(j);
    const Point pair = {coefficients.own(j), is_first ? 0 : coefficients.mirrored(j)};
    work.v[slot] = (is_first ? pair * first_weight : pair) * work.twiddles.shift(j);
  });
  work.fft.transform(work.v);
  if (work.live)
    work.fft.each_output([&](int slot, int k) { target.write(k, work.v[slot] * work.twiddles.at(k)); });
}
