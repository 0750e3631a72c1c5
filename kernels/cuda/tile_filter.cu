// 2D overlap-save in one block. A tile of N x 2N pixels, its even and odd columns packed into N x N points,
// stays in registers from the first transform to the last; shared memory only turns it round.
#include "block_fft.cuh"
#include "pixels.cuh"

static_assert(ROWS == N && THREADS == 8 && ROW_PITCH % 16 == 8,
              "the places below are conflict-free for this shape");

// Swaps rows and columns. The swizzle spreads a column over the banks and keeps a row's points together.
INLINE void transpose(const Team& team, const BlockFft& fft, Point (&v)[SLOTS]) {
  const auto place = [](unsigned row, unsigned column) {
    return row * N + (column ^ (row % 2 * 8 + (row & 6)));
  };
  __syncthreads();
  fft.each_output([&](int slot, int j) { shared_memory[place(team.row, j)] = v[slot]; });
  __syncthreads();
  fft.each_input([&](int slot, int j) { v[slot] = shared_memory[place(j, team.row)]; });
  __syncthreads();
}

INLINE void transform_both_ways(const Team& team, const BlockFft& fft, Point (&v)[SLOTS]) {
  fft.transform(v);
  transpose(team, fft, v);
  fft.transform(v);
}

// `factors` holds what multiplies each bin, then what multiplies the conjugate of its mirror image.
BLOCK_KERNEL tile_filter(const Part* __restrict__ images, const Factor* __restrict__ factors,
                         Real* __restrict__ results, const Factor* __restrict__ tables, const Filtering job) {
  const Team team;
  const BlockFft fft(team, tables);
  const unsigned top = job.y.taps - 1, left = job.x.taps - 1;
  const Patch patch(job, N - top, 2 * N - left);
  Real* const pixels = reinterpret_cast<Real*>(shared_memory);
  const unsigned x = threadIdx.x % (2 * N);
  const auto each_row = [&](auto visit) {
    for (unsigned y = threadIdx.x / (2 * N); y < N; y += BLOCK_THREADS / (2 * N))
      visit(y, pixels[y * 2 * ROW_PITCH + x]);
  };

  each_row([&](int y, Real& pixel) { pixel = patch.read(images, y, x); });
  __syncthreads();
  Point v[SLOTS];
  fft.each_input([&](int slot, int j) { v[slot] = team.points()[j]; });
  transform_both_ways(team, fft, v);

  team.sync();
  fft.each_output([&](int slot, int k) { team.points()[k] = v[slot]; });
  __syncthreads();
  fft.each_input([&](int slot, int k) {
    const Point mirror = shared_memory[(N - team.row) % N * ROW_PITCH + (N - k) % N];
    v[slot] = conj(v[slot] * factors[team.row * N + k] + conj(mirror) * factors[(N + team.row) * N + k]);
  });
  __syncthreads();

  transform_both_ways(team, fft, v);
  team.sync();
  fft.each_output([&](int slot, int j) { team.points()[j] = conj(v[slot]); });
  __syncthreads();
  each_row([&](int y, Real& pixel) {
    if (y >= top && x >= left) patch.write(results, y - top, x - left, pixel);
  });
}
