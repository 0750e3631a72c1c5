// Convolution by its defining sum, from a patch in shared memory. A signal is an image of one row.
#include "pixels.cuh"

constexpr unsigned OUTPUTS = TILE_HEIGHT * TILE_WIDTH / BLOCK_THREADS;  // for each thread
// For an SM; sm_75 holds only four. Left to itself, the compiler aims for more, and spills.
constexpr unsigned MIN_BLOCKS = sizeof(Real) == 4 && __CUDA_ARCH__ >= 800 ? 5 : 4;

extern __shared__ Real pixels[];

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, MIN_BLOCKS)
    direct_filter(const Part* __restrict__ images, const Real* __restrict__ filters,
                  Real* __restrict__ results, const Filtering job) {
  const Patch patch(job, TILE_HEIGHT, TILE_WIDTH);
  const unsigned rows = job.y.taps, columns = job.x.taps, pitch = TILE_WIDTH + columns - 1;
  for (unsigned i = threadIdx.x; i < (TILE_HEIGHT + rows - 1) * pitch; i += BLOCK_THREADS)
    pixels[i] = patch.read(images, i / pitch, i % pitch);
  __syncthreads();

  Real sums[OUTPUTS] = {};
  const Real* tap = filters + patch.place.filter + rows * columns;
  for (unsigned y = 0; y < rows; ++y) {
    for (unsigned x = 0; x < columns; ++x) {
      const Real weight = *--tap;
      UNROLL
      for (unsigned k = 0; k < OUTPUTS; ++k) {
        const unsigned i = threadIdx.x + k * BLOCK_THREADS;
        sums[k] += weight * pixels[(i / TILE_WIDTH + y) * pitch + i % TILE_WIDTH + x];
      }
    }
  }
  bool has_nan = false;
  UNROLL
  for (unsigned k = 0; k < OUTPUTS; ++k) {
    const unsigned i = threadIdx.x + k * BLOCK_THREADS;
    patch.write(results, i / TILE_WIDTH, i % TILE_WIDTH, sums[k]);
    has_nan |= sums[k] != sums[k];
  }
  if (!has_nan) return;
#pragma unroll 1
  for (unsigned i = threadIdx.x; i < TILE_HEIGHT * TILE_WIDTH; i += BLOCK_THREADS) {
    const unsigned y = i / TILE_WIDTH, x = i % TILE_WIDTH;
    const auto sample = [&](int down, unsigned across) { return pixels[(y + down) * pitch + x + across]; };
    patch.write(results, y, x,
                job.sum_without_zeros(filters + patch.place.filter, patch.top + y, patch.left + x, sample));
  }
}
