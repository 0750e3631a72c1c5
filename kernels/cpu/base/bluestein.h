// Bluestein's convolution, for rows side by side in the lanes and for the subsequences of one row alike.
#pragma once

#include "cpu/base/lanes.h"

// The tables hold a Factor for each Point if the lanes are rows, and a Point if they are subsequences.
template <typename Entry>
struct Chirps {
  const Entry *before, *response, *after;
  int64 inputs, outputs;  // They count Points.
};

// transform(load, finish) is a forward FFT as long as the response and `product`. Its second use conjugates,
// to act as an inverse. It loads all before it finishes any, so `load` and `store` may use `product` too.
template <typename Entry, typename Transform, typename Load, typename Store>
INLINE void bluestein(const Chirps<Entry> chirps, Transform transform, Load load, Point* product,
                      Store store) {
  transform([=](int64 j) { return j < chirps.inputs ? load(j) * chirps.before[j] : Point{}; },
            [=](int64 k, Point bins) { product[k] = conj(bins * chirps.response[k]); });
  transform([=](int64 j) { return product[j]; },
            [=](int64 k, Point sums) {
              if (k < chirps.outputs) store(k, conj(sums) * chirps.after[k]);
            });
}
