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
    if constexpr (PACKED)
      finish_and_unpack(fft.unpack_twiddles, workspace, upcoming);
    else
      run_last_butterflies<COLUMNS>(workspace, ROWS, PITCH, upcoming);
  }

 private:
  static constexpr int POINT = 2 * LANES, POINTS = ROWS * COLUMNS;
  static constexpr int PITCH = unaliased(COLUMNS * POINT);

  struct Neighbours {
    int64 operator[](int64 j) const { return j * POINT; }
  };

  // Bin k is in row k % ROWS, and its mirror image in the opposite row. So each two are unpacked straight
  // from their butterflies. Two rows are their own opposites.
  static INLINE void finish_and_unpack(const Factor* twiddles, Real* workspace, Upcoming& upcoming) {
    const auto place = [=](int64 row, int64 column) -> Point& {
      return point_at(workspace, row * PITCH + column * POINT);
    };
    const auto transform_row = [&](int64 row, auto finish) {
      upcoming.advance<COLUMNS>();
      butterfly<COLUMNS>([=](int column) { return in_registers(place(row, column)); }, finish);
    };
    const auto unpack = [=](int64 row, int column, Point low, Point high, Point& mirror) {
      const Mirrored<Lanes> bins = unpack_bins(low, high, twiddles[row + column * ROWS]);
      place(row, column) = bins.low, mirror = bins.high;
    };
    Point held[COLUMNS];
    const auto hold = [&](int column, Point bin) { held[column] = bin; };

    transform_row(0, hold);
    unpack(0, 0, held[0], held[0], place(ROWS, 0));
    UNROLL
    for (int column = 1; column <= COLUMNS / 2; ++column)
      unpack(0, column, held[column], held[COLUMNS - column], place(0, COLUMNS - column));

    transform_row(ROWS / 2, hold);
    UNROLL
    for (int column = 0, opposite = COLUMNS - 1; column < opposite; ++column, --opposite)
      unpack(ROWS / 2, column, held[column], held[opposite], place(ROWS / 2, opposite));

    for (int64 row = 1; row < ROWS / 2; ++row) {
      transform_row(row, hold);
      transform_row(ROWS - row, [&](int column, Point bin) {
        const int opposite = COLUMNS - 1 - column;
        column < opposite ? unpack(ROWS - row, column, bin, held[opposite], place(row, opposite))
                          : unpack(row, opposite, held[opposite], bin, place(ROWS - row, column));
      });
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
