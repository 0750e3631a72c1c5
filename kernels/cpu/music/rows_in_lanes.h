// Moves LANES rows of any strides into the lanes of a workspace, and back.
#pragma once

#include "common/axes/items.h"
#include "cpu/base/rows.h"

// Returns a group's rows of one array, from value number `first` on. Spare lanes repeat the batch's last row.
inline Rows rows_of(const Items& items, int64 group, int64 ItemPlace::* place, const Real* array, int64 first,
                    int64 step) {
  Rows rows;
  rows.set_step(step, false);
  for (int lane = 0; lane < LANES; ++lane)
    rows.start[lane] = const_cast<Real*>(array) +
                       items.locate(std::min(group * LANES + lane, items.items() - 1)).*place + first * step;
  return rows;
}

// These two move up to IN_ORDER values of each row.
inline void load_in_order(const Rows& rows, int64 count, Lanes* values) {
  load_rows(rows, count, Unweighted(), places_in_order(), Groups{reinterpret_cast<Real*>(values), 1, 0});
}

inline void store_in_order(const Rows& rows, int64 count, Lanes* values) {
  store_rows(rows, count, Unweighted(), places_in_order(), Groups{reinterpret_cast<Real*>(values), 1, 0});
}
