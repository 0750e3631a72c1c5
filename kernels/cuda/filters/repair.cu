// Follows a convolution by transforms. An item in which survey.cu has found an outlier is convolved again, by
// the defining sum. With KEEPS_SIGN, one with no negative samples gets no negative results.
#include "cuda/filters/outliers.cuh"

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 2)
    repair(const Real* __restrict__ images, const Survey* __restrict__ surveys, const Real* __restrict__ taps,
           Real* __restrict__ results, const Filtering job, int64 shares) {
  __shared__ unsigned classes[BLOCK_THREADS], signs[BLOCK_THREADS];
  const int64 item = blockIdx.x / unsigned(shares), share = blockIdx.x % unsigned(shares);
  Survey found = {};
  for (int i = threadIdx.x; i < shares; i += BLOCK_THREADS) {
    const Survey part = surveys[item * shares + i];
    found.classes |= part.classes, found.has_negatives |= part.has_negatives;
  }
  classes[threadIdx.x] = found.classes, signs[threadIdx.x] = found.has_negatives;
  __syncthreads();
  if (threadIdx.x < 32) unite_in_a_warp(classes, BLOCK_THREADS), unite_in_a_warp(signs, BLOCK_THREADS);
  __syncthreads();
  const bool is_spoiled = has_outlier(classes[0]);
  if (!is_spoiled && (!KEEPS_SIGN || signs[0])) return;

  const ItemPlace place = job.locate(item);
  const int64 width = job.x.outputs, count = job.y.outputs * width;
  for (int64 i = share * BLOCK_THREADS + threadIdx.x; i < count; i += shares * BLOCK_THREADS) {
    const int64 row = job.y.outputs > 1 ? i / width : 0, column = i - row * width;
    Real& result = results[place.target + row * job.y.target_stride + column * job.x.target_stride];
    if (is_spoiled)
      result = defining_sum(job, images + place.source, row, column, taps);
    else if (result < 0)
      result = 0;
  }
}
