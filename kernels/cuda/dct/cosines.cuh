// The four types of cosine and sine transform, as loaders and storers around the block FFT.
#pragma once

#include "cuda/fft/work.cuh"

// Makhoul's order: the even samples, then the odd ones backwards.
INLINE int cosine_place(int sample) { return sample % 2 ? N - 1 - sample / 2 : sample / 2; }
INLINE int cosine_sample(int place) { return 2 * place < N ? 2 * place : 2 * (N - place) - 1; }
INLINE int coefficient(const Pass& pass, int k) { return pass.sine ? N - 1 - k : k; }

// Calls load(sample), where sample(place) reads the row in Makhoul's order.
template <typename Load>
INLINE void reading_reordered(const Team& team, const Source<Real>& source, Load load) {
  if constexpr (!SORTS_IN_TILE)
    return source.reading(N, [&](auto read) { load([&](int place) { return read(cosine_sample(place)); }); });
  source.reading(N,
                 [&](auto read) { team.each(N, [&](int j) { team.samples()[cosine_place(j)] = read(j); }); });
  team.sync();
  load([&](int place) { return team.samples()[place]; });
}

// The points of a real row that lies in order in the tile.
INLINE void load_from_tile(Work& work) {
  const Team& team = work.team;
  work.fft.each_input(
      [&](int slot, int j) { work.v[slot] = PACKED ? team.sample_pairs()[j] : Point{team.samples()[j], 0}; });
}

// The DFT of the row's even or odd extension, of which the row is one half.
INLINE void dct1(Work& work, const Source<Real>& source, const Target<Real>& target) {
  constexpr int HALF = N / 2;
  const Team& team = work.team;
  const bool sine = work.pass.sine;
  const Real end_weight = work.pass.first_weight.value(), mirror_sign = sine ? -1 : 1;
  const auto is_end = [](int j) { return j == 0 || j == HALF; };
  source.reading(sine ? HALF - 1 : HALF + 1, [&](auto read) {
    const auto sample = [&](int j) { return !is_end(j) ? read(j - sine) : sine ? 0 : end_weight * read(j); };
    if constexpr (!SORTS_IN_TILE)
      return gather_samples(work.fft, work.v,
                            [&](int j) { return j <= HALF ? sample(j) : mirror_sign * sample(N - j); });
    team.each(HALF + 1, [&](int j) {
      const Real value = sample(j);
      team.samples()[j] = value;
      if (!is_end(j)) team.samples()[N - j] = mirror_sign * value;
    });
  });
  if constexpr (SORTS_IN_TILE) {
    team.sync();
    load_from_tile(work);
  }
  work.fft.transform_real(work.v, work.live, [&](int k, Point bin) {
    if (!is_end(k)) return target.write(k - sine, sine ? -bin.im : bin.re);
    if (!sine) target.write(k, bin.re / end_weight);
  });
}

INLINE void dct2(Work& work, const Source<Real>& source, const Target<Real>& target) {
  reading_reordered(work.team, source, [&](auto sample) {
    SORTS_IN_TILE ? load_from_tile(work) : gather_samples(work.fft, work.v, sample);
  });
  // Bin k, rotated, holds coefficients k and N - k.
  work.fft.transform_real(work.v, work.live, [&](int k, Point bin) {
    const Point pair = bin * work.tables[COSINE_TWIDDLES + k] * Real(2);
    target.write(coefficient(work.pass, k), k == 0 ? pair.re * work.pass.first_weight.value() : pair.re);
    if (k > 0 && 2 * k < N) target.write(coefficient(work.pass, N - k), -pair.im);
  });
}

INLINE void dct3(Work& work, const Source<Real>& source, const Target<Real>& target) {
  transform_hermitian(work, source, N, [&](auto read, int k) {
    const Real low = read(coefficient(work.pass, k));
    if (k == 0) return Point{low * work.pass.first_weight.value(), 0};
    return Point{low, read(coefficient(work.pass, N - k))} * work.tables[COSINE_TWIDDLES + k];
  });
  if constexpr (SORTS_IN_TILE) work.fft.spread_samples(work.v);
  if (!work.live) return;
  if constexpr (SORTS_IN_TILE)
    work.team.each(N, [&](int j) { target.write(j, work.team.samples()[cosine_place(j)]); });
  else
    work.fft.each_sample(work.v, [&](int j, Real sample) { target.write(cosine_sample(j), sample); });
}

// The reordered row's DFT, shifted by half a bin and a quarter of a sample. If N is even, the two halves of
// the row are the parts of one point, before and after.
INLINE void dct4(Work& work, const Source<Real>& source, const Target<Real>& target) {
  const Team& team = work.team;
  const Factor *const before = work.tables + COSINE_TWIDDLES, *const after = before + POINTS;
  reading_reordered(team, source, [&](auto sample) {
    work.fft.each_input([&](int slot, int j) {
      const Point point =
          PACKED ? Point{sample(j), sample(POINTS + j)} : Point{2 * j < N ? sample(j) : -sample(j), 0};
      work.v[slot] = point * before[j];
    });
  });
  work.fft.transform(work.v);

  const auto write = [&](int k, Real value) {
    if (work.live) target.write(coefficient(work.pass, k), 2 * value);
  };
  const auto each_result = [&](auto put) {
    work.fft.each_output([&](int slot, int k) {
      const Point shifted = work.v[slot] * after[k];
      put(k, shifted.re);
      if (PACKED) put(POINTS + k, -shifted.im);
    });
  };
  if constexpr (!PACKED) return each_result(write);
  if constexpr (!SORTS_IN_TILE)
    return each_result([&](int place, Real value) { write(cosine_sample(place), value); });
  team.sync();
  each_result([&](int place, Real value) { team.samples()[place] = value; });
  team.sync();
  team.each(N, [&](int k) { write(k, team.samples()[cosine_place(k)]); });
}
