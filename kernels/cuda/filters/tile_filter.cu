// 2D overlap-save in one block. A tile of N x 2N pixels, its even and odd columns packed into N x N points,
// stays in registers from the first transform to the last; shared memory only turns it round.
#include "common/filters/blend.h"
#include "cuda/base/block_fft.cuh"
#include "cuda/filters/outliers.cuh"
#include "cuda/filters/pixels.cuh"

static_assert(ROWS == N && THREADS == 8 && ROW_PITCH % 16 == 8,
              "the places below are conflict-free for this shape");

// Swaps rows and columns. The swizzle spreads a column over the banks and keeps a row's points together.
INLINE void transpose(const Team& team, const BlockFft& fft, Point (&v)[SLOTS]) {
  const auto place = [](unsigned row, unsigned column) {
    return row * N + (column ^ (row % 2 * 8 + (row & 6)));
  };
  __syncthreads();
  fft.each_output([&](int slot, int j) { team.tiles[place(team.row, j)] = v[slot]; });
  __syncthreads();
  fft.each_input([&](int slot, int j) { v[slot] = team.tiles[place(j, team.row)]; });
  __syncthreads();
}

INLINE void transform_both_ways(const Team& team, const BlockFft& fft, Point (&v)[SLOTS]) {
  fft.transform(v);
  transpose(team, fft, v);
  fft.transform(v);
}

// Each colour has a plane of shared memory, which holds its pixels before and after its transforms.
constexpr int PLANE_POINTS = ROWS * ROW_PITCH;

// The colours' rows are skewed, so that neither a run of interleaved pixels nor the teams' pairs conflict.
INLINE Real& pixel(int channel, int y, int x) {
  const int skew = CHANNELS == 3 ? channel * 11 + y / 2 % 2 : channel * 32 / CHANNELS;
  return reinterpret_cast<Real*>(shared_memory +
                                 channel * (PLANE_POINTS + PLANE_GAP))[y * 2 * ROW_PITCH + skew + x];
}

// With IS_LOCAL, each thread leaves here the classes of the pixels that it has met.
INLINE unsigned* classes_of(int channel) {
  return reinterpret_cast<unsigned*>(shared_memory + CHANNELS * (PLANE_POINTS + PLANE_GAP)) +
         channel * BLOCK_THREADS;
}

INLINE Point read_pair(int channel, int y, int j) {
  Real& even = pixel(channel, y, 2 * j);
  return CHANNELS == 3 ? Point{even, (&even)[1]} : reinterpret_cast<Point&>(even);
}

INLINE void write_pair(int channel, int y, int j, Point pair) {
  Real& even = pixel(channel, y, 2 * j);
  if constexpr (CHANNELS == 3)
    even = pair.re, (&even)[1] = pair.im;
  else
    reinterpret_cast<Point&>(even) = pair;
}

// `factors` holds what multiplies each bin, then what multiplies the conjugate of its mirror image.
INLINE void filter_plane(int channel, const Factor* factors, const Factor* tables) {
  const Team team{shared_memory + channel * (PLANE_POINTS + PLANE_GAP)};
  const BlockFft fft(team, tables);
  Point v[SLOTS];
  fft.each_input([&](int slot, int j) { v[slot] = read_pair(channel, team.row, j); });
  if constexpr (IS_LOCAL) {
    unsigned classes = 0;
    fft.each_input([&](int slot, int) { classes |= class_of_pair(v[slot].re, v[slot].im); });
    classes_of(channel)[threadIdx.x] = classes;
  }
  if constexpr (CHANNELS > 1) __syncthreads();  // A skewed row reaches into the next team's tile.
  transform_both_ways(team, fft, v);
  if (IS_LOCAL && threadIdx.x < 32) unite_in_a_warp(classes_of(channel), BLOCK_THREADS);

  team.sync();
  fft.each_output([&](int slot, int k) { team.points()[k] = v[slot]; });
  __syncthreads();
  const Point* const mirror_row = team.tiles + (N - team.row) % N * ROW_PITCH;
  const Factor* const row = factors + team.row * N;
  fft.each_input([&](int slot, int k) {
    v[slot] = conj(multiply_add(conj(mirror_row[k ? N - k : 0]), row[N * N + k], v[slot] * row[k]));
  });
  __syncthreads();

  transform_both_ways(team, fft, v);
  CHANNELS > 1 ? __syncthreads() : team.sync();
  fft.each_output([&](int slot, int j) { write_pair(channel, team.row, j, conj(v[slot])); });
}

// With a BLEND, the operands are laid out like the results, and may be the same array.
BLOCK_KERNEL tile_filter(const Part* __restrict__ images, const Factor* __restrict__ factors,
                         const Real* __restrict__ taps, const Real* operands, Real* results,
                         const Factor* __restrict__ tables, const Filtering job) {
  constexpr int WIDTH = 2 * N, STEP = BLOCK_THREADS / WIDTH;
  const int top = job.y.taps - 1, left = (job.x.taps - 1) * CHANNELS;
  const Patch patch(job, N - top, WIDTH * CHANNELS - left);
  const int first_x = threadIdx.x % WIDTH, first_y = threadIdx.x / WIDTH;

  ROLLED
  for (int x = first_x; x < WIDTH * CHANNELS; x += WIDTH) {
    const auto put = [&](int y, Real value) { pixel(x % CHANNELS, y, x / CHANNELS) = value; };
    patch.source(images, x).read<N / STEP, STEP>(first_y, put);
  }
  __syncthreads();
  ROLLED
  for (int channel = 0; channel < CHANNELS; ++channel) filter_plane(channel, factors, tables);
  __syncthreads();

  for (int x = left + first_x; x < WIDTH * CHANNELS; x += WIDTH) {
    const TargetColumn column = patch.target(results, x - left);
    Real* target = column.start + first_y * column.stride;
    if (IS_LOCAL && has_outlier(*classes_of(x % CHANNELS))) {
      ROLLED
      for (int y = first_y; y < column.rows; y += STEP, target += STEP * column.stride)
        *target =
            defining_sum(job, patch.plane(images, x - left), patch.top + y, patch.pixel(x - left), taps);
      continue;
    }
    if constexpr (BLEND != NO_BLEND) {
      const Real* const operand = operands + (column.start - results);
      in_batches<8>(
          first_y, STEP, column.rows, [&](int y) { return operand[y * column.stride]; },
          [&](int y, Real value) {
            column.start[y * column.stride] =
                blended(Blend(BLEND), value, pixel(x % CHANNELS, top + y, x / CHANNELS));
          });
      continue;
    }
    ROLLED
    for (int y = first_y; y < column.rows; y += STEP, target += STEP * column.stride)
      *target = pixel(x % CHANNELS, top + y, x / CHANNELS);
  }
}
