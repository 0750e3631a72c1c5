// Sums conj(X[i]) X[j] over a run of frames, for one bin and a TILE x TILE of the pairs of channels.
// The threads are (items, runs, tiles, tiles, bins). Those above the diagonal store the mirror image too.
#include "cuda/base/elements.cuh"

struct Tile {
  Factor sums[TILE][TILE];
};

ELEMENT_KERNEL pair_sums(const Factor* __restrict__ spectra, const Real* __restrict__ weights,
                         Factor* __restrict__ parts, const Layouts layouts, int64 channels, int64 frames,
                         int64 run) {
  const int64 bins = layouts.count[4];
  const auto sum = [&](const Index& index) {
    const int top = index.along[2] * TILE, left = index.along[3] * TILE;
    Tile tile = {};
    const Factor* frame = spectra + layouts.offset(0, index);
    const auto load = [&](int channel) { return frame[min(channel, int(channels) - 1) * (frames * bins)]; };
    ROLLED
    for (int rest = top > left ? 0 : min(run, frames - index.along[1] * run); rest > 0;
         --rest, frame += bins) {
      Factor first[TILE], second[TILE];
      UNROLL
      for (int i = 0; i < TILE; ++i) first[i] = conj(load(top + i)), second[i] = load(left + i);
      UNROLL
      for (int pair = 0; pair < TILE * TILE; ++pair) {
        Factor& own = tile.sums[pair / TILE][pair % TILE];
        own = multiply_add(first[pair / TILE], second[pair % TILE], own);
      }
    }
    return tile;
  };
  layouts.each(sum, [&](Index index, const Tile& tile) {
    const int top = index.along[2] * TILE, left = index.along[3] * TILE;
    const Real weight = weights[index.last()];
    index.along[2] = index.along[3] = 0;
    Factor* const matrix = parts + layouts.offset(2, index);
    UNROLL
    for (int pair = 0; pair < TILE * TILE; ++pair) {
      const int i = top + pair / TILE, j = left + pair % TILE;
      if (i > j || j >= channels) continue;
      const Factor value = tile.sums[pair / TILE][pair % TILE] * weight;
      matrix[(i * channels + j) * bins] = {value.re, i == j ? 0 : value.im};
      if (i != j) matrix[(j * channels + i) * bins] = conj(value);
    }
  });
}
