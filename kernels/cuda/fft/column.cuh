// The twiddles of one column in a four-step pass. `Pass` in common/fft/pass.h explains their table.
#pragma once

#include "common/maths/complex.h"

struct ColumnTwiddles {
  const Factor* table;
  int column, pitch;

  INLINE Factor at(int row) const {
    constexpr int FINE_ROWS = 1 << FINE_BITS;
    return of_table_row(row % FINE_ROWS) * of_table_row(FINE_ROWS + row / FINE_ROWS);
  }

  // A SHIFTED transform is taken a quarter of a bin higher. The twiddles hold the column's share of that
  // shift, and this is the row's.
  INLINE Factor shift(int row) const { return table[row]; }

 private:
  INLINE Factor of_table_row(int row) const {
    constexpr int FINE_COLUMNS = 1 << COLUMN_BITS;
    const Factor* const entries = table + (SHIFTED ? N : 0);
    const int start = row * pitch;
    if constexpr (COLUMN_BITS == 0) return (entries + column)[start];
    return entries[start + column % FINE_COLUMNS] * entries[start + FINE_COLUMNS + column / FINE_COLUMNS];
  }
};
