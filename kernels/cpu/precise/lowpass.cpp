// The values of resampling's filter. gpudsp/_core/resample/plan.py explains it, and has the same numbers.
#include "cpu/tables/roots.h"
#include "cpu/tables/tables.h"

namespace {

constexpr double TAPERED_SHARE = 0.05;

// Returns the series of I0(beta sqrt(u)) / I0(beta) in u, as far as it counts.
std::vector<double> kaiser_series(double beta) {
  std::vector<double> terms = {1};
  double sum = 1;
  for (double k = 1; terms.back() > 1e-18 * sum; ++k) {
    terms.push_back(terms.back() * beta * beta / (4 * k * k));
    sum += terms.back();
  }
  for (double& term : terms) term /= sum;
  if (terms.size() % 2) terms.push_back(0);
  return terms;
}

// The even and the odd terms are summed apart, so that neither waits for the other.
INLINE Doubles polynomial_at(const std::vector<double>& terms, Doubles u) {
  Doubles even = {}, odd = {};
  for (size_t k = terms.size(); k > 0; k -= 2)
    even = even * (u * u) + terms[k - 2], odd = odd * (u * u) + terms[k - 1];
  return even + u * odd;
}

// This is the incomplete beta function of order 6, a smooth step from 0 to 1.
INLINE Doubles smooth_step(Doubles t) {
  const Doubles cube = t * t * t, rest = 1 - t;
  return cube * cube * (1 + rest * (6 + rest * (21 + rest * (56 + rest * (126 + rest * 252)))));
}

// Replaces each tick of a contiguous array by the filter's value there.
void lowpass_at(double half, double lobe, double beta, double gain, nb::handle array, int64 count) {
  const std::vector<double> series = kaiser_series(beta);
  const auto value_at = [&](Doubles ticks) {
    const Doubles offsets = ticks - half, distances = offsets < 0 ? -offsets : offsets;
    const Doubles inside = distances < half ? 1 - distances / half : 0;
    const Doubles taper = inside < TAPERED_SHARE ? smooth_step(inside * (1 / TAPERED_SHARE)) : 1;
    const Doubles sinc = offsets == 0 ? 1 : roots(offsets, 2 * lobe).im / (offsets * (-M_PI / lobe));
    return gain * sinc * polynomial_at(series, inside * (2 - inside)) * taper;
  };
  const binding::Buffer<double> buffer(array);
  double* const values = buffer.data();
  const int64 whole = count - count % LANES;
  for (int64 i = 0; i < whole; i += LANES)
    store_unaligned(values + i, value_at(load_unaligned<Doubles>(values + i)));
  for (int64 i = whole; i < count; ++i) values[i] = value_at(Doubles{} + values[i])[0];
}

}  // namespace

OFFER_TABLES(lowpass_at);
