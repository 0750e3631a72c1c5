// Makes the tables of a RowFft, and those of Bluestein's convolution around one.
#pragma once

#include "cpu/base/row_fft.h"
#include "cpu/tables/requests.h"
#include "cpu/tables/tables.h"

// Returns the numbers from `first` on, as the lanes hold complex elements.
INLINE Doubles counting_swapped(double first) {
  Doubles values;
  for (int lane = 0; lane < LANES; ++lane) values[lane] = swapped(lane);
  return values + first;
}

// A complex row joins all its columns in blocks, and a real one those from the second to the middle.
RowFft new_row_fft(Tables& tables, int64 n, bool is_real, nb::tuple radices, bool keeps_phase);
