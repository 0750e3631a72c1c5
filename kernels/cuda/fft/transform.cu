// One pass of transforms along an axis. KIND picks the loader and the storer around the block FFT.
#include "cuda/dct/cosines.cuh"
#include "cuda/dct/long_cosines.cuh"
#include "cuda/fft/work.cuh"

// Says where element j of a four-step column lies in a half spectrum: the lower half of column c is found,
// upside down and conjugated, in column width - c.
struct Folded {
  bool mirrored, duplicate, real;
  int64 offset;

  INLINE Folded(const Work& work, const Side& side, int j) {
    const int width = work.pass.width, column = work.twiddles.column;
    mirrored = 2 * j >= N;
    real = (column == 0 && j == 0) || (j == N / 2 && 2 * column == N % 2 * width);
    duplicate = mirrored && !real && (column == 0 || 2 * column == width);
    offset = mirrored ? (N - 1 - j) * side.step + (width - 2 * column) * side.column_stride : j * side.step;
  }
  INLINE Point apply(Point value) const { return {value.re, real ? 0 : mirrored ? -value.im : value.im}; }
};

template <typename In>
INLINE void load_points(Work& work, const Source<In>& source) {
  Point(&v)[SLOTS] = work.v;
  if constexpr (KIND == PART_HALF) {
    if (!work.live) return;
    work.fft.each_input([&](int slot, int j) {
      const Folded folded(work, work.pass.source, j);
      v[slot] = folded.apply(flipped(source.start[folded.offset], j));
    });
    return;
  }
  source.reading(N, [&](auto read) { work.fft.each_input([&](int slot, int j) { v[slot] = {read(j)}; }); });
  if constexpr (KIND == JOIN || KIND == JOIN_HALF)
    work.fft.each_input([&](int slot, int j) { v[slot] = v[slot] * work.twiddles.at(j); });
}

INLINE void store_points(const Work& work, const Target<Point>& target) {
  const Point(&v)[SLOTS] = work.v;
  work.fft.each_output([&](int slot, int k) {
    if constexpr (KIND == JOIN_HALF) {
      const Folded folded(work, work.pass.target, k);
      if (!folded.duplicate) target.start[folded.offset] = target.weighed(folded.apply(v[slot]), k);
    } else {
      target.write(k, KIND == PART_HALF ? v[slot] * work.twiddles.at(k) : v[slot]);
    }
  });
}

// Conjugated for the way back.
INLINE Point without_negative_frequencies(int k, Point bin, Point) {
  return conj(bin) * Real(k == 0 || 2 * k == N ? 1 : 2 * k < N ? 2 : 0);
}

template <typename In, typename Out>
INLINE void run(Work& work, const Source<In>& source, const Target<Out>& target) {
  const BlockFft& fft = work.fft;
  Point(&v)[SLOTS] = work.v;
  if constexpr (KIND == DCT1) {
    dct1(work, source, target);
  } else if constexpr (KIND == DCT4) {
    dct4(work, source, target);
  } else if constexpr (KIND == DCT2) {
    dct2(work, source, target);
  } else if constexpr (KIND == DCT3) {
    dct3(work, source, target);
  } else if constexpr (KIND == JOIN_COSINES) {
    join_cosines(work, source, target);
  } else if constexpr (KIND == PART_COSINES) {
    part_cosines(work, source, target);
  } else if constexpr (KIND == REAL_TO_HALF) {
    load_samples(fft, v, source);
    fft.transform_real(v, work.live, [&](int k, Point bin) { target.write(k, bin); });
  } else if constexpr (KIND == HALF_TO_REAL) {
    transform_hermitian(work, source, N / 2 + 1, [](auto read, int k) { return read(k); });
    if (work.live) store_samples(fft, v, target);
  } else {
    load_points(work, source);
    KIND == ANALYTIC ? fft.filter(v, without_negative_frequencies) : fft.transform(v);
    if (work.live) store_points(work, target);
  }
}

// The source may be the target, so neither is __restrict__.
BLOCK_KERNEL transform(SOURCE* source, TARGET* target, const Factor* __restrict__ tables,
                       const Factor* __restrict__ column_twiddles, const Pass pass) {
  const Team team;
  const BlockFft fft(team, tables);
  const int64 row = team.task();
  const bool live = ROWS == 1 || row < pass.rows;
  const RowPlace place = locate(pass, live ? row : 0);
  Work work = {pass, team, fft, tables, {column_twiddles, int(place.column), int(pass.twiddle_pitch)},
               live, {}};
  run(work, Source<SOURCE>{{source + place.source, pass.source.step, live ? int(pass.present) : 0}},
      Target<TARGET>{{target + place.target, pass.target.step, int(pass.kept)}, pass.target.weights()});
}
