// Reads a frame function's inputs: vectors in any layout, and matrices.
#pragma once

#include <vector>

#include "common/functions/ending.h"
#include "cpu/base/rows.h"

constexpr int64 in_whole_lanes(int64 reals) { return ceil_div(reals, LANES) * LANES; }

// An input in C's order, (values, frames), has one value of each frame in a cache line. So a tile of
// neighbouring frames is transposed at once. gpudsp/_core/functions/cpu/instructions.py has the same size.
class InputTile {
 public:
  static constexpr int64 FRAMES = 16;

  // Each of the `count` rows has so many `columns`, and they lie `pitch` apart.
  const Real* column(const Real* rows, int64 count, int64 pitch, int64 columns, int64 wanted, Real* memory) {
    const int64 first = std::min(wanted / FRAMES * FRAMES, columns - FRAMES), size = in_whole_lanes(count);
    if (std::exchange(corner_, rows + first) != rows + first) {
      for (int64 next = 0; next < count; next += LANES) {
        const int64 row = std::min(next, count - LANES);
        Real* start[LANES];
        for (int lane = 0; lane < LANES; ++lane)
          start[lane] = const_cast<Real*>(corner_) + (row + lane) * pitch;
        for (int64 piece = 0; piece < FRAMES; piece += PIECE)
          load_piece(start, piece,
                     [&](int k, Lanes value) { store_unaligned(memory + (piece + k) * size + row, value); });
      }
    }
    return memory + (wanted - first) * size;
  }

 private:
  const Real* corner_ = nullptr;
};

// A matrix in strips of LANES columns. A strip has only the rows from its first weight to its last, so a
// filter bank costs little more than its weights.
class StripMatrix {
 public:
  StripMatrix() = default;
  StripMatrix(const Real* weights, int64 rows, int64 down, int64 columns, int64 across) {
    for (int64 column = 0; column < columns; column += LANES) {
      const auto row_of = [&](int64 row) {
        Lanes values = {};
        for (int lane = 0; lane < std::min<int64>(LANES, columns - column); ++lane)
          values[lane] = weights[row * down + (column + lane) * across];
        return values;
      };
      int64 first = 0, end = rows;
      while (first < end && is_zero(row_of(first))) ++first;
      while (first < end && is_zero(row_of(end - 1))) --end;
      strips_.push_back({first, end});
      for (int64 row = first; row < end; ++row) weights_.push_back(row_of(row));
    }
  }

  void multiply(const Real* vector, Lanes* product) const {
    constexpr int CHAINS = 4;
    const Lanes* weights = weights_.data();
    for (auto [row, end] : strips_) {
      Lanes sums[CHAINS] = {};
      for (; row + CHAINS <= end; row += CHAINS, weights += CHAINS) {
        UNROLL
        for (int chain = 0; chain < CHAINS; ++chain) sums[chain] += weights[chain] * vector[row + chain];
      }
      for (; row < end; ++row) sums[0] += *weights++ * vector[row];
      *product++ = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
  }

 private:
  struct Strip {
    int64 first_row, end_row;
  };

  static bool is_zero(Lanes values) {
    for (int lane = 0; lane < LANES; ++lane)
      if (values[lane] != 0) return false;
    return true;
  }

  std::vector<Strip> strips_;
  std::vector<Lanes> weights_;
};
