// The transform that kernels call: POINTS complex points of any length, and real rows of N samples on top.
#pragma once

#include "common/maths/real.h"
#include "cuda/base/stockham.cuh"

constexpr bool PACKED = POINTS != N;
constexpr bool BLUESTEIN = POINTS != FFT_LENGTH;

// A contiguous real row that is reordered, or unaligned, passes through the tile so that its accesses
// coalesce.
constexpr bool SORTS_IN_TILE = !INTERLEAVED && !SPLIT_EXCHANGE;

constexpr Real HERMITIAN_GAIN = PACKED ? PACKED_GAIN : 1;

// A thread's bins of a half spectrum, as they come from memory: k, and if PACKED also POINTS - k.
struct HermitianRow {
  Point low[SLOTS] = {}, high[SLOTS] = {};
};

// Each says where point k of a stage's slot lies, beside the middle of the POINTS.
template <typename Which>
INLINE bool is_lower(int slot, int k) {
  return Which::is_below(slot, k, (POINTS + 1) / 2);
}
template <typename Which>
INLINE bool is_upper(int slot, int k) {
  return Which::is_above(slot, k, POINTS / 2);
}
template <typename Which>
INLINE bool is_middle(int slot, int k) {
  return !is_lower<Which>(slot, k) && !is_upper<Which>(slot, k);
}

class BlockFft {
  // Patterns for an exchange, in which points k and POINTS - k have one place. Those that are their own
  // mirror images stay out of it.
  template <typename Which>
  INLINE auto lower_half() const {
    return [this](auto move) {
      each_of<Which>([&](int slot, int k) {
        if (Which::is_above(slot, k, 0) && is_lower<Which>(slot, k)) move(slot, k);
      });
    };
  }
  template <typename Which>
  INLINE auto upper_half() const {
    return [this](auto move) {
      each_of<Which>([&](int slot, int k) {
        if (is_upper<Which>(slot, k)) move(slot, POINTS - k);
      });
    };
  }

 public:
  INLINE BlockFft(const Team& team, const Factor* tables)
      : team_(team), tables_(tables), stockham_(team, tables + STAGE_TWIDDLES) {
    const auto hold_in = [&](Entries& entries) {
      return [&](int slot, int k) {
        if (PACKED && 2 * k < POINTS) entries.hold(slot, tables[UNPACK_TWIDDLES + k]);
      };
    };
    each_input(hold_in(pack_twiddles_));
    each_output(hold_in(unpack_twiddles_));
  }

  // Call visit(slot, index) for each point that the thread holds before, and after, a transform.
  template <typename Visit>
  INLINE void each_input(Visit visit) const {
    each_of<FirstStage>(visit);
  }
  template <typename Visit>
  INLINE void each_output(Visit visit) const {
    each_of<LastStage>(visit);
  }

  // Sets v[slot] = load(index) as each_input would, in a loop that is not unrolled. That suits rare, lengthy
  // loaders.
  template <typename Load>
  INLINE void fill_compactly(Point (&v)[SLOTS], Load load) const {
    ROLLED
    for (int slot = 0; slot < SLOTS; ++slot) {
      const int j = team_.thread + slot % FirstStage::ROUNDS * THREADS;
      const int index = j + slot / FirstStage::ROUNDS * FirstStage::BUTTERFLIES;
      UNROLL
      for (int i = 1; i < SLOTS; ++i) v[i - 1] = v[i];  // Registers cannot be indexed, so they shift.
      v[SLOTS - 1] = j < FirstStage::BUTTERFLIES && index < POINTS ? load(index) : Point{};
    }
  }

  // The slots that each_input does not visit must be zero.
  INLINE void transform(Point (&v)[SLOTS]) const {
    if constexpr (!BLUESTEIN) return stockham_.transform(v);
    // A convolution with a chirp.
    stockham_.transform_product<FFT_LENGTH / 2>(v, [&](int j) { return tables_[CHIRP + j]; });
    transform_product_back(v, [&](int k) { return tables_[CHIRP_RESPONSE + k]; });
    each_output([&](int slot, int k) { v[slot] = swap_parts(v[slot]) * tables_[CHIRP + k]; });
  }

  // Transforms the points times factor(j), for a length that needs no convolution.
  template <typename Factors>
  INLINE void transform_product(Point (&v)[SLOTS], Factors factor) const {
    stockham_.transform_product<FFT_LENGTH>(v, factor);
  }

  // The inverse transform of the stages' outputs times response(k), with its parts swapped.
  template <typename Response>
  INLINE void transform_product_back(Point (&v)[SLOTS], Response response) const {
    outputs_to_inputs(v);
    UNROLL
    for (int slot = 0; slot < SLOTS; ++slot) v[slot] = swap_parts(v[slot]);
    // The compiler does not know that threadIdx.y is zero. If it did, it would keep every twiddle, and spill.
    const Stockham again(team_, tables_ + STAGE_TWIDDLES + 2 * threadIdx.y);
    again.transform_product<FFT_LENGTH>(v, [&](int k) { return conj(response(k)); });
  }

  // Transforms a real row. A `live` team then calls store(k, bin) once for each k = 0 ... N / 2.
  template <typename Store>
  INLINE void transform_real(Point (&v)[SLOTS], bool live, Store store) const {
    if constexpr (PACKED) {
      HermitianRow row;
      transform_to_bins(v, row);
      if (live) each_bin(row, store);
      return;
    }
    transform(v);
    if (!live) return;
    each_output([&](int slot, int k) {
      if (k <= N / 2) store(k, Point{v[slot].re, k == 0 ? 0 : v[slot].im});
    });
  }

  // Transforms a PACKED row, whose bins stay in registers. Only the upper half of the points moves: the
  // thread that holds point k computes bins k and POINTS - k.
  INLINE void transform_to_bins(Point (&v)[SLOTS], HermitianRow& row) const {
    transform(v);
    Point mirror[SLOTS];
    UNROLL
    for (int slot = 0; slot < SLOTS; ++slot) mirror[slot] = v[slot];
    team_.exchange(v, mirror, upper_half<LastStage>(), lower_half<LastStage>());
    each_output([&](int slot, int k) {
      if (is_middle<LastStage>(slot, k)) row.low[slot] = conj(v[slot]);
      if (!is_lower<LastStage>(slot, k)) return;
      const Mirrored<Real> bins =
          unpack_bins(v[slot], mirror[slot], unpack_twiddles_.get(slot, tables_[UNPACK_TWIDDLES + k]));
      row.low[slot] = bins.low;
      row.high[slot] = bins.high;
    });
  }

  // Calls visit(k, bin) for those of them that the thread holds.
  template <typename Row, typename Visit>
  INLINE void each_bin(Row& row, Visit visit) const {
    each_output([&](int slot, int k) {
      if (!is_upper<LastStage>(slot, k)) visit(k, row.low[slot]);
      if (is_lower<LastStage>(slot, k)) visit(POINTS - k, row.high[slot]);
    });
  }

  // The real transform of such bins, over HERMITIAN_GAIN.
  INLINE void transform_from_bins(const HermitianRow& row, Point (&v)[SLOTS]) const {
    pack<LastStage>(row, unpack_twiddles_, v);
    restart(v);
    transform(v);
  }

  // Starts to load the Hermitian row whose bin k is load(k), for k = 0 ... N / 2.
  template <typename Load>
  INLINE void load_hermitian(HermitianRow& row, Load load) const {
    each_input([&](int slot, int k) {
      if (!PACKED) row.low[slot] = load(min(k, N - k));
      if (PACKED && !is_upper<FirstStage>(slot, k)) row.low[slot] = load(k);
      if (PACKED && is_lower<FirstStage>(slot, k)) row.high[slot] = load(POINTS - k);
    });
  }

  // The points whose transform is that of the row, over HERMITIAN_GAIN. It is real, so it will hold two
  // samples to a point if PACKED, and one otherwise.
  INLINE void pack_hermitian(const HermitianRow& row, Point (&v)[SLOTS]) const {
    if constexpr (PACKED) return pack<FirstStage>(row, pack_twiddles_, v);
    each_input([&](int slot, int k) {
      const Point value = real_if(k == 0 || 2 * k == N, row.low[slot]);
      v[slot] = 2 * k <= N ? value : conj(value);
    });
  }

  // A circular convolution. From point k of the row's transform, and for a PACKED row the one at POINTS - k,
  // product(k, point, mirror) gives the point k whose forward transform is the result.
  template <typename Product>
  INLINE void filter(Point (&v)[SLOTS], Product product) const {
    transform(v);
    Point mirror[SLOTS] = {};
    if constexpr (PACKED) move_points(v, mirror, [](int k) { return k ? POINTS - k : 0; });
    each_output([&](int slot, int k) { v[slot] = product(k, v[slot], mirror[slot]); });
    restart(v);
    transform(v);
  }

  // Calls put(j, sample) for the samples of a real result that the thread holds.
  template <typename Put>
  INLINE void each_sample(const Point (&v)[SLOTS], Put put) const {
    each_output([&](int slot, int j) {
      put(PACKED ? 2 * j : j, v[slot].re);
      if (PACKED) put(2 * j + 1, v[slot].im);
    });
  }

  // Leaves the samples of a real result in order in the team's tile. It needs SORTS_IN_TILE.
  INLINE void spread_samples(const Point (&v)[SLOTS]) const {
    team_.sync();
    each_output([&](int slot, int j) {
      if constexpr (PACKED)
        team_.sample_pairs()[j] = v[slot];
      else
        team_.samples()[j] = v[slot].re;
    });
    team_.sync();
  }

 private:
  static INLINE Point real_if(bool is_real, Point value) { return {value.re, is_real ? 0 : value.im}; }

  // The thread that holds point k computes point POINTS - k too, and passes it on.
  template <typename Which>
  INLINE void pack(const HermitianRow& row, const Entries& twiddles, Point (&v)[SLOTS]) const {
    Point mirror[SLOTS] = {};
    each_of<Which>([&](int slot, int k) {
      if (is_middle<Which>(slot, k)) v[slot] = row.low[slot];
      if (!is_lower<Which>(slot, k)) return;
      const Factor twiddle = twiddles.get(slot, tables_[UNPACK_TWIDDLES + k]);
      const Mirrored<Real> points =
          pack_bins(real_if(k == 0, row.low[slot]), real_if(k == 0, row.high[slot]), twiddle);
      v[slot] = points.low;
      mirror[slot] = points.high;
    });
    team_.exchange(mirror, v, lower_half<Which>(), upper_half<Which>());
  }

  // Sets to[slot] to the team's output number source(k), where k is the slot's own.
  template <typename Source>
  INLINE void move_points(const Point (&from)[SLOTS], Point (&to)[SLOTS], Source source) const {
    team_.exchange(
        from, to, [&](auto move) { each_output(move); },
        [&](auto move) { each_output([&](int slot, int k) { move(slot, source(k)); }); });
  }

  // Moves the last stage's points to where the first stage takes them, unless they are there already.
  INLINE void outputs_to_inputs(Point (&v)[SLOTS]) const {
    constexpr bool NO_THREAD_IDLES =
        FirstStage::BUTTERFLIES % THREADS == 0 && LastStage::BUTTERFLIES % THREADS == 0;
    if constexpr (!NO_THREAD_IDLES && FirstStage::RADIX != LastStage::RADIX)
      team_.exchange(
          v, v, [&](auto move) { LastStage::each_point(team_.thread, move); },
          [&](auto move) { FirstStage::each_point(team_.thread, move); });
  }

  // Makes the outputs of one transform the inputs of the next.
  INLINE void restart(Point (&v)[SLOTS]) const {
    outputs_to_inputs(v);
    if constexpr (BLUESTEIN)
      FirstStage::each_point(team_.thread,
                             [&](int slot, int j) { v[slot] = j < POINTS ? v[slot] : Point{}; });
  }

  template <typename Which, typename Visit>
  INLINE void each_of(Visit visit) const {
    Which::each_point(team_.thread, [&](int slot, int index) {
      if (!BLUESTEIN || Which::is_below(slot, index, POINTS)) visit(slot, index);
    });
  }

  const Team& team_;
  const Factor* const tables_;
  const Stockham stockham_;
  Entries pack_twiddles_, unpack_twiddles_;
};

template <typename T>
INLINE bool is_aligned_for(const void* address) {
  return reinterpret_cast<size_t>(address) % alignof(T) == 0;
}
