#include "cpu/base/rows.h"

#include "cpu/base/prefetch.h"

// Calls move(spacing, start, workspace, pair) for every pair of every group, with `spacing` a compile-time
// constant. Groups take turns on a few pairs each, while those pairs' cache lines are at hand.
template <typename Move>
INLINE void for_each_strided_pair(const Rows& rows, Groups groups, int64 pairs, Move move) {
  constexpr int64 TURN = 8;
  Spacing spacings[MAX_GROUPS];
  for (int group = 0; group < groups.count; ++group)
    spacings[group] = spacing_of(rows.start + group * LANES, rows.second);
  const int64 turn = groups.count == 1 ? pairs : TURN;
  for (int64 first = 0; first < pairs; first += turn) {
    for (int group = 0; group < groups.count; ++group) {
      const auto take_turn = [&](auto spacing) {
        Real* start[LANES];
        std::copy_n(rows.start + group * LANES, LANES, start);
        const int64 next_rows = groups.count * LANES * (start[1] - start[0]);
        for (int64 pair = first, end = std::min(first + turn, pairs); pair < end; ++pair) {
          // The processor's own prefetcher does not follow steps from page to page. After the last turn come
          // the next rows.
          const int64 later = pair + std::min(TURN, pairs);
          const int64 next_turn =
              later < pairs ? later * rows.pair_step : (later - pairs) * rows.pair_step + next_rows;
          if (spacing != Spacing::SCATTERED) prefetch(start[0] + next_turn);
          if (spacing == Spacing::REALS) prefetch(start[0] + next_turn + rows.second);
          move(spacing, start, groups[group], pair);
        }
      };
      switch (spacings[group]) {
        case Spacing::REALS:
          take_turn(std::integral_constant<Spacing, Spacing::REALS>());
          break;
        case Spacing::PAIRS:
          take_turn(std::integral_constant<Spacing, Spacing::PAIRS>());
          break;
        case Spacing::PAIRS_BACKWARDS:
          take_turn(std::integral_constant<Spacing, Spacing::PAIRS_BACKWARDS>());
          break;
        case Spacing::SCATTERED:
          take_turn(std::integral_constant<Spacing, Spacing::SCATTERED>());
          break;
      }
    }
  }
}

template <typename Weights>
FLATTEN void load_rows(const Rows& rows, int64 reals, Weights weights, const Offset* places, Groups groups) {
  const int64 pair_step = rows.pair_step, second = rows.second;
  const int64 done = reals & -int64(rows.contiguous() ? PIECE : 2);
  if (rows.contiguous()) {
    for (int group = 0; group < groups.count; ++group) {
      Real *start[LANES], *workspace = groups[group];
      std::copy_n(rows.start + group * LANES, LANES, start);
      for (int64 piece = 0; piece < done / PIECE; ++piece) {
        const int64 i = piece * PIECE;
        Piece own = {};
        UNROLL
        for (int k = 0; k < PIECE; ++k) own[k] = weights[i + k];
        load_piece(start, i, [&](int k, Lanes value) { lanes_at(workspace, places[i + k]) = value; }, own);
      }
    }
  } else {
    for_each_strided_pair(rows, groups, done / 2,
                          [=](auto spacing, Real** start, Real* workspace, int64 pair) {
                            const int64 at = pair * pair_step;
                            Point value;
                            if (spacing == Spacing::REALS)
                              value = load_point(start[0] + at, start[0] + at + second);
                            else if (spacing == Spacing::PAIRS)
                              value = load_interleaved(start[0] + at);
                            else if (spacing == Spacing::PAIRS_BACKWARDS)
                              value = reversed(load_interleaved(start[LANES - 1] + at));
                            else
                              value = {gather(start, at), gather(start, at + second)};
                            lanes_at(workspace, places[2 * pair]) = value.re * weights[2 * pair];
                            lanes_at(workspace, places[2 * pair + 1]) = value.im * weights[2 * pair + 1];
                          });
  }
  for (int group = 0; group < groups.count; ++group)
    for (int64 i = done; i < reals; ++i)
      lanes_at(groups[group], places[i]) =
          gather(rows.start + group * LANES, i / 2 * pair_step + i % 2 * second) * weights[i];
}

template <typename Weights>
FLATTEN void store_rows(const Rows& rows, int64 reals, Weights weights, const Offset* places, Groups groups) {
  const int64 pair_step = rows.pair_step, second = rows.second;
  const int64 done = reals & -int64(rows.contiguous() ? PIECE : 2);
  if (rows.contiguous()) {
    for (int group = 0; group < groups.count; ++group) {
      Real *start[LANES], *workspace = groups[group];
      std::copy_n(rows.start + group * LANES, LANES, start);
      for (int64 piece = 0; piece < done / PIECE; ++piece) {
        const int64 i = piece * PIECE;
        store_piece(start, i, [&](int k) { return lanes_at(workspace, places[i + k]) * weights[i + k]; });
      }
    }
  } else {
    for_each_strided_pair(
        rows, groups, done / 2, [=](auto spacing, Real** start, Real* workspace, int64 pair) {
          const int64 at = pair * pair_step;
          const Point value = {lanes_at(workspace, places[2 * pair]) * weights[2 * pair],
                               lanes_at(workspace, places[2 * pair + 1]) * weights[2 * pair + 1]};
          if (spacing == Spacing::REALS)
            store_unaligned(start[0] + at, value.re), store_unaligned(start[0] + at + second, value.im);
          else if (spacing == Spacing::PAIRS)
            store_interleaved(start[0] + at, value);
          else if (spacing == Spacing::PAIRS_BACKWARDS)
            store_interleaved(start[LANES - 1] + at, reversed(value));
          else
            scatter(start, at, value.re), scatter(start, at + second, value.im);
        });
  }
  for (int group = 0; group < groups.count; ++group)
    for (int64 i = done; i < reals; ++i)
      scatter(rows.start + group * LANES, i / 2 * pair_step + i % 2 * second,
              lanes_at(groups[group], places[i]) * weights[i]);
}

template void load_rows(const Rows&, int64, PairWeights, const Offset*, Groups);
template void load_rows(const Rows&, int64, Unweighted, const Offset*, Groups);
template void load_rows(const Rows&, int64, const Real*, const Offset*, Groups);
template void store_rows(const Rows&, int64, PairWeights, const Offset*, Groups);
template void store_rows(const Rows&, int64, Unweighted, const Offset*, Groups);
template void store_rows(const Rows&, int64, const Real*, const Offset*, Groups);
