// The FFT of one contiguous row, which needs a LANES-th of the cache that LANES rows would. Lane l transforms
// the subsequence of elements l, l + LANES, ..., and a last butterfly across the lanes joins the
// subsequences.
#pragma once

#include "cpu/base/across_lanes.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/rows.h"
#include "cpu/base/two_stages.h"

// The order in which the lanes hold consecutive bins. Applied last, it moves only what is stored.
struct Ascending {
  template <typename V>
  INLINE V operator()(V bins) const {
    return bins;
  }
};
struct Descending {
  template <typename V>
  INLINE V operator()(V bins) const {
    return reversed(bins);
  }
};

struct Windowed {
  const Real *frame, *window;

  INLINE Lanes operator()(int64 j) const {
    return load_unaligned<Lanes>(frame + j) * load_unaligned<Lanes>(window + j);
  }
};

// These are two layouts of a half spectrum. Each gives one bin, or the LANES bins from k on in its Order.
struct InterleavedBins {
  using Order = Swapped;
  const Real* bins;

  INLINE Factor one(int64 k) const { return {bins[2 * k], bins[2 * k + 1]}; }
  INLINE Point from(int64 k) const { return load_swapped(bins + 2 * k); }
};
struct PlanarBins {
  using Order = InOrder;
  const Real *re, *im;

  INLINE Factor one(int64 k) const { return {re[k], im[k]}; }
  INLINE Point from(int64 k) const { return load_point(re + k, im + k); }
};

// Its transforms call load(j) for the LANES elements from j on, and later finish(k, bins, order) for the
// LANES bins from k on. A later call may replace some of the bins of an earlier one.
struct RowFft {
  const LaneFft* subsequences;
  const Point* twiddles;  // They are [block of columns][LANES - 1].

  int64 n() const { return subsequences->n * LANES; }

  // Elements and bins are in the order of load_swapped, and finish takes no `order`.
  template <typename Load, typename Finish>
  INLINE void transform_complex(Load load, Real* workspace, Upcoming& upcoming, Finish finish) const {
    transform_subsequences<false>(
        *subsequences, [=](int64 j) { return load(j * LANES); }, workspace, upcoming);
    const int64 width = subsequences->n;
    join<Swapped, Swapped>(workspace, 0, width, upcoming,
                           [=](int64 column, int leg, Point bins) { finish(leg * width + column, bins); });
  }

  // Does the same for n = LANES^2. That is two butterflies, which loops and tables would slow by a third.
  template <typename Load, typename Finish>
  INLINE void transform_square(Load load, Real* workspace, Upcoming& upcoming, Finish finish) const {
    upcoming.advance<2 * LANES>();
    run_butterfly<LANES, false>([=](int leg) { return load(leg * LANES); }, workspace, 2 * LANES, nullptr,
                                upcoming);
    join_block<Swapped>([=](int lane) { return workspace + swapped(lane) * 2 * LANES; }, twiddles,
                        [=](int leg, Point bins) { finish(leg * LANES, bins); });
  }

  // Finishes bins 0 ... n / 2. Those past the middle stand in for their mirror images. The twiddles must be
  // in the same Order as the bins: Swapped ones are quicker to interleave.
  template <typename Order, typename Load, typename Finish>
  INLINE void transform_real(Load load, Real* workspace, Upcoming& upcoming, Finish finish) const {
    transform_real_subsequences(load, workspace, upcoming);
    const int64 width = subsequences->n;
    join_first_column(workspace, [=](int leg, Point copies) {
      finish(leg * width - (leg == LANES / 2) * (LANES - 1), copies, Ascending());
    });
    join<Order, InOrder>(workspace, 1, width / 2 + 1, upcoming, [=](int64 column, int leg, Point bins) {
      if (leg < LANES / 2)
        finish(leg * width + column, bins, Ascending());
      else
        finish(mirror_of(leg, column, width), conj(bins), Descending());
    });
  }

  // The forward transform of the Hermitian row with these bins, their imaginary parts times `sign`, over
  // PACKED_GAIN. `inverse` is that of a subsequence, and the twiddles are Swapped. It calls finish(j, the
  // LANES samples from j on).
  template <typename Finish>
  INLINE void transform_hermitian(const Real* bins, Real sign, const LaneFft& inverse, Real* workspace,
                                  Upcoming& upcoming, Finish finish) const {
    part_hermitian(InterleavedBins{bins}, sign, inverse, workspace, upcoming);
    inverse.transform_hermitian(workspace, upcoming);
    const Offset* const results = inverse.output;
    for (int64 j = 0, pairs = inverse.n / 2; j < pairs; ++j) {
      const Point& pair = point_at(workspace, results[j]);
      finish(2 * j * LANES, pair.re), finish((2 * j + 1) * LANES, pair.im);
    }
  }

  // The first half of that, which leaves the bins of each subsequence where its `inverse` takes them. The
  // twiddles must be in the Order of the Bins.
  template <typename Bins>
  INLINE void part_hermitian(Bins bins, Real sign, const LaneFft& inverse, Real* workspace,
                             Upcoming& upcoming) const {
    const int64 width = inverse.n;
    const Offset* const places = inverse.input;
    part_first_column(
        [=](int leg) {
          const bool is_real = leg == 0 || leg == LANES / 2;
          const Factor bin = bins.one(leg * width);
          return Point{bin.re - Lanes{}, is_real ? Lanes{} : sign * (bin.im - Lanes{})};
        },
        workspace + places[0]);
    const Point* factors = twiddles;
    for (int64 next = 1, end = width / 2 + 1; next < end; next += LANES, factors += LANES - 1) {
      upcoming.advance<LANES>();
      const int64 column = std::min(next, end - LANES);
      Point legs[LANES];
      UNROLL
      for (int leg = 0; leg < LANES / 2; ++leg) {
        const int upper = leg + LANES / 2;
        legs[leg] = weigh(bins.from(leg * width + column), {1, sign});
        legs[upper] = weigh(reversed(bins.from(mirror_of(upper, column, width))), {1, -sign});
      }
      part_block(legs, factors,
                 [=](int lane) { return workspace + places[column + Bins::Order::source(lane)]; });
    }
  }

  // Transforms a real row, multiplies the bins by factor(k, their power, order), and leaves them where the
  // inverse of each subsequence takes them. That inverse counts the two real bins twice, as it does all
  // others.
  template <typename Load, typename Scale>
  INLINE void scale_bins(Load load, Real* workspace, Scale factor, const Offset* places, Real* inverse,
                         Upcoming& upcoming) const {
    transform_real_subsequences(load, workspace, upcoming);
    const int64 width = subsequences->n;
    Point first_legs[LANES / 2 + 1];
    join_first_column(workspace, [&](int leg, Point copies) {
      const bool is_last = leg == LANES / 2;
      const Lanes factors =
          factor(leg * width - is_last * (LANES - 1), squared_magnitude(copies), Ascending());
      const Real scale = leg == 0 ? 2 * factors[0] : is_last ? 2 * factors[LANES - 1] : factors[0];
      first_legs[leg] = conj(copies * scale);
    });
    part_first_column([&](int leg) { return first_legs[leg]; }, inverse + places[0]);

    const Offset* const sources = subsequences->output;
    const Point* factors = twiddles;
    for (int64 next = 1, end = width / 2 + 1; next < end; next += LANES, factors += LANES - 1) {
      const int64 column = std::min(next, end - LANES);
      Point legs[LANES];
      join_block<InOrder>([=](int i) { return workspace + sources[column + i]; }, factors,
                          [&](int leg, Point bins) {
                            const Lanes power = squared_magnitude(bins);
                            const Lanes scale =
                                leg < LANES / 2 ? factor(leg * width + column, power, Ascending())
                                                : factor(mirror_of(leg, column, width), power, Descending());
                            legs[leg] = {bins.re * scale, -bins.im * scale};
                          });
      part_block(legs, factors, [=](int i) { return inverse + places[column + i]; });
    }
  }

 private:
  // The lowest of the bins that a leg past the middle stands in for.
  static INLINE int64 mirror_of(int leg, int64 column, int64 width) {
    return (LANES - leg) * width - column - (LANES - 1);
  }

  template <typename Load>
  INLINE void transform_real_subsequences(Load load, Real* workspace, Upcoming& upcoming) const {
    transform_subsequences<true>(
        *subsequences, [=](int64 j) { return Point{load(2 * j * LANES), load((2 * j + 1) * LANES)}; },
        workspace, upcoming);
  }

  // The transpose of join_first_column. copies(leg) has the bin in every lane, for legs up to the middle.
  template <typename Copies>
  static INLINE void part_first_column(Copies copies, Real* column) {
    butterfly<LANES>([=](int leg) { return leg <= LANES / 2 ? copies(leg) : conj(copies(LANES - leg)); },
                     [=](int leg, Point value) { column[leg] = value.re[0]; });
  }

  // The transpose of join_block.
  template <typename Column>
  static INLINE void part_block(Point (&legs)[LANES], const Point* factors, Column column) {
    butterfly<LANES>(
        [&](int leg) { return legs[leg]; },
        [&](int leg, Point value) { legs[leg] = leg ? value * in_registers(factors[leg - 1]) : value; });
    Real* start[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; ++lane) start[lane] = column(lane);
    UNROLL
    for (int first = 0; first < LANES; first += PIECE) {
      store_piece(start, first, [&](int k) { return legs[first + k].re; });
      store_piece(start, LANES + first, [&](int k) { return legs[first + k].im; });
    }
  }

  // Bin c of every subsequence is a column, whose DFT gives bins c, c + width, ... The last block of LANES
  // columns may overlap the one before.
  template <typename BinOrder, typename SubsequenceOrder, typename Finish>
  INLINE void join(Real* workspace, int64 begin, int64 end, Upcoming& upcoming, Finish finish) const {
    const Offset* const places = subsequences->output;
    const Point* factors = twiddles;
    for (int64 next = begin; next < end; next += LANES, factors += LANES - 1) {
      upcoming.advance<LANES>();
      const int64 column = std::min(next, end - LANES);
      join_block<SubsequenceOrder>(
          [=](int lane) { return workspace + places[column + BinOrder::source(lane)]; }, factors,
          [=](int leg, Point bins) { finish(column, leg, bins); });
    }
  }

  template <typename SubsequenceOrder, typename Column, typename Finish>
  static INLINE void join_block(Column column, const Point* factors, Finish finish) {
    Real* start[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; ++lane) start[lane] = column(lane);
    Point legs[LANES];
    UNROLL
    for (int first = 0; first < LANES; first += PIECE) {
      load_piece(start, first,
                 [&](int k, Lanes value) { legs[SubsequenceOrder::source(first + k)].re = value; });
      load_piece(start, LANES + first,
                 [&](int k, Lanes value) { legs[SubsequenceOrder::source(first + k)].im = value; });
    }
    butterfly<LANES>([&](int leg) { return leg ? legs[leg] * in_registers(factors[leg - 1]) : legs[0]; },
                     finish);
  }

  // A real row has one column more than whole blocks hold. It calls finish(leg, the bin in every lane).
  template <typename Finish>
  INLINE void join_first_column(Real* workspace, Finish finish) const {
    const Point bins = transformed_across_lanes({lanes_at(workspace, subsequences->output[0]), Lanes{}});
    UNROLL
    for (int leg = 0; leg <= LANES / 2; ++leg) {
      const bool is_real = leg == 0 || leg == LANES / 2;
      const int lane = LANE_OF_BIN[leg];
      finish(leg, Point{bins.re[lane] - Lanes{}, is_real ? Lanes{} : bins.im[lane] - Lanes{}});
    }
  }
};

// Transforms one complex row, for a table. fft/row_transform.cpp has it.
void transform_in_place(const RowFft& fft, Real* row);
