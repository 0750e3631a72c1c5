// What the kinds of transform in transform.cu share.
#pragma once

#include "common/fft/pass.h"
#include "cuda/fft/column.cuh"
#include "cuda/fft/row.cuh"

// Every kind of transform has these at hand: its team's row, and the thread's points of it.
struct Work {
  const Pass& pass;
  const Team& team;
  const BlockFft& fft;
  const Factor* tables;
  ColumnTwiddles twiddles;
  bool live;  // A spare team only meets the barriers.
  Point v[SLOTS];
};

// Transforms the Hermitian row whose bin k is bin(read, k), where `read` reads `count` elements of the
// source.
template <typename In, typename Bin>
INLINE void transform_hermitian(Work& work, const Source<In>& source, int count, Bin bin) {
  HermitianRow row;
  source.reading(count, [&](auto read) {
    work.fft.load_hermitian(row, [&](int k) { return bin(read, k) * HERMITIAN_GAIN; });
  });
  work.fft.pack_hermitian(row, work.v);
  work.fft.transform(work.v);
}
