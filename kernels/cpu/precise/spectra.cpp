// The spectra of the taps of Bluestein's convolutions. Like all of this folder, it is built in double
// precision alone.
#include "cpu/tables/row_tables.h"

namespace {

// The plan is as large as the spectrum, and is not needed again, so it is not kept.
nb::bytes in_its_spectrum(const Table<Factor>& taps, int64 length, nb::tuple radices) {
  Tables tables;
  transform_in_place(new_row_fft(tables, length, false, radices, true), &taps.data()->re);
  return taps.memory;
}

// Returns the DFT of exp(i pi k^2 / period) for -inputs < k < outputs, over its length.
nb::bytes chirp_spectrum(int64 period, int64 inputs, int64 outputs, int64 length, nb::tuple radices) {
  const Chirp chirp = {std::max(inputs, outputs), 2 * period, -1, 0, 0, 1.0 / length, 1, 1};
  const Table<Factor> table(length);
  Factor *const taps = table.data(), *const earliest = taps + length - inputs + 1;
  for (int64 k = 0; k < outputs; k += LANES)
    store_swapped(&taps[k].re, narrowed(chirp.at(counting_swapped(k))));
  std::fill(taps + outputs, earliest, Factor{});
  // The earlier taps mirror the later ones, as far as those go.
  const int64 mirrored = std::min(inputs, outputs) - 1, others = inputs - 1 - mirrored;
  fill_factors(earliest, others, 1, [&](Doubles k) { return chirp.at(double(inputs - 1) - k); });
  std::reverse_copy(taps + 1, taps + 1 + mirrored, earliest + others);
  return in_its_spectrum(table, length, radices);
}

// Does the same for the taps whose circular convolution with n samples is n times the conjugate of their
// analytic signal.
nb::bytes analytic_spectrum(int64 n, int64 length, nb::tuple radices) {
  const Table<Factor> table(length);
  Factor* const taps = table.data();
  // Each tap is a cotangent or a tangent, and these hold both.
  fill_factors(taps, n, 1, [=](Doubles k) {
    const Roots root = roots(k, n % 2 ? 4 * n : 2 * n);
    return Roots{root.re / root.im, root.im / root.re};
  });
  const Real scale = Real(1) / length;
  for (int64 k = 1; k < n; ++k) {
    const Real of_odd_length = k % 2 ? taps[k].re : -taps[k].im, of_even_length = k % 2 ? 2 * taps[k].re : 0;
    taps[k] = {0, (n % 2 ? of_odd_length : of_even_length) * scale};
  }
  taps[0] = {n * scale, 0};
  std::fill(taps + n, taps + length - n + 1, Factor{});
  std::copy(taps + 1, taps + n, taps + length - n + 1);
  return in_its_spectrum(table, length, radices);
}

}  // namespace

OFFER_TABLES(chirp_spectrum);
OFFER_TABLES(analytic_spectrum);
