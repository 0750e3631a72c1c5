// The transforms of the commonest subsequences, whose sizes are known to the compiler. With no tables of
// places and no calls between the stages, a frame takes a tenth less time.
#pragma once

#include "cpu/base/stages.h"

// The workspace is a grid. The first stage transforms its columns, and the last one its rows.
template <int ROWS, int COLUMNS>
class TwoStages {
 public:
  static bool suits(const LaneFft& fft) {
    const Stage& first = fft.stages[0];
    return first.radix == ROWS && first.span == COLUMNS && first.pitch == PITCH && fft.stages[1].span == 1;
  }

  template <bool PACKED, typename Load>
  static FLATTEN __attribute__((noinline)) void transform(const LaneFft& fft, Load load, Real* workspace,
                                                          Upcoming& upcoming) {
    const Stage first = {ROWS, COLUMNS, PITCH, ROWS, nullptr, fft.stages[0].twiddles, nullptr};
    run_block<ROWS>(
        first, Neighbours(), [=](int64 j, Real*, int leg) { return load(j + leg * COLUMNS); }, workspace,
        upcoming);
    run_last_butterflies<COLUMNS>(workspace, ROWS, PITCH, upcoming);
    if constexpr (PACKED) unpack(fft.unpack_twiddles, workspace);
  }

 private:
  static constexpr int POINT = 2 * LANES, POINTS = ROWS * COLUMNS;
  static constexpr int PITCH = unaliased(COLUMNS * POINT);

  struct Neighbours {
    int64 operator[](int64 j) const { return j * POINT; }
  };

  // Bin k is in row k % ROWS, and its mirror image in the opposite row. Two rows are their own opposites.
  static INLINE void unpack(const Factor* twiddles, Real* workspace) {
    const auto bin = [=](int64 row, int64 column) -> Point& {
      return point_at(workspace, row * PITCH + column * POINT);
    };
    const auto unpack_pair = [=](int64 k, Point& low, Point& high) {
      const Mirrored<Lanes> bins = unpack_bins(in_registers(low), in_registers(high), twiddles[k]);
      low = bins.low, high = bins.high;
    };
    Point& last = bin(ROWS, 0);
    last = bin(0, 0);
    unpack_pair(0, bin(0, 0), last);
    UNROLL
    for (int k = ROWS / 2; k <= POINTS / 2; k += ROWS / 2)
      unpack_pair(k, bin(k % ROWS, k / ROWS), bin(k % ROWS, (POINTS - k) / ROWS));
    for (int64 row = 1; row < ROWS / 2; ++row) {
      UNROLL
      for (int column = 0; column < COLUMNS / 2; ++column) {
        const int opposite = COLUMNS - 1 - column;
        unpack_pair(row + column * ROWS, bin(row, column), bin(ROWS - row, opposite));
        unpack_pair(ROWS - row + column * ROWS, bin(ROWS - row, column), bin(row, opposite));
      }
    }
  }
};

// The whole transform of the points load(0), load(1), ..., which may be PACKED pairs of real samples.
template <bool PACKED, typename Load>
INLINE void transform_subsequences(const LaneFft& fft, Load load, Real* workspace, Upcoming& upcoming) {
  const auto ran = [&](auto grid) {
    if (!grid.suits(fft)) return false;
    grid.template transform<PACKED>(fft, load, workspace, upcoming);
    return true;
  };
  if (ran(TwoStages<8, 8>()) || ran(TwoStages<8, 16>()) || ran(TwoStages<4, 8>()) || ran(TwoStages<4, 4>()))
    return;
  transform_from(fft, load, workspace, upcoming);
  if constexpr (PACKED) fft.unpack(workspace, KeepBin());
}
