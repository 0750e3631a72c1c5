#include "cpu/tables/row_tables.h"

#include "cpu/tables/lane_tables.h"

RowFft new_row_fft(Tables& tables, int64 n, bool is_real, nb::tuple radices, bool keeps_phase) {
  const int64 width = n / LANES, begin = is_real, end = is_real ? width / 2 + 1 : width;
  Point* const twiddles = tables.add<Point>(ceil_div(end - begin, LANES) * (LANES - 1));
  Point* next = twiddles;
  for (int64 first = begin; first < end; first += LANES) {
    const Doubles columns = (keeps_phase ? counting_swapped : counting_from)(std::min(first, end - LANES));
    for (int leg = 1; leg < LANES; ++leg) *next++ = narrowed(roots(columns * double(leg), n));
  }
  return {subsequence_fft(tables, width, radices), twiddles};
}

namespace {

nb::tuple row_tables(int64 n, bool is_real, nb::tuple radices, bool keeps_phase) {
  Tables tables;
  const RowFft fft = new_row_fft(tables, n, is_real, radices, keeps_phase);
  return tables.with_value(nb::bytes(&fft, sizeof fft));
}

void scale_element(Point* points, int64 k, Real weight) {
  Point& point = points[k / LANES];
  point.re[swapped(k % LANES)] *= weight, point.im[swapped(k % LANES)] *= weight;
}

nb::tuple chirp_points(const nb::bytes& packed) {
  const auto chirp = binding::unpacked<Chirp>(packed);
  Tables tables;
  Point* const points = tables.add<Point>(ceil_div(chirp.length, LANES));
  for (int64 k = 0; k < chirp.length; k += LANES) points[k / LANES] = narrowed(chirp.at(counting_swapped(k)));
  scale_element(points, 0, chirp.first), scale_element(points, chirp.length - 1, chirp.last);
  return tables.with_address(points);
}

// Takes what precise/spectra.cpp has made.
nb::tuple spectrum_points(const nb::bytes& spectrum) {
  const auto* bins = static_cast<const double*>(spectrum.data());
  const int64 length = spectrum.size() / sizeof(Complex<double>);
  Tables tables;
  Point* const points = tables.add<Point>(length / LANES);
  for (int64 k = 0; k < length; k += LANES) {
    Doubles halves[2];
    std::memcpy(halves, bins + 2 * k, sizeof halves);
    points[k / LANES] = unzip(narrowed(halves[0]), narrowed(halves[1]));
  }
  return tables.with_address(points);
}

}  // namespace

OFFER_TABLES(row_tables);
OFFER_TABLES(chirp_points);
OFFER_TABLES(spectrum_points);
