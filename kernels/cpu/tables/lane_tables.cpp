#include "cpu/tables/lane_tables.h"

#include <numeric>

#include "cpu/tables/requests.h"

namespace {

constexpr int64 REALS_OF_A_POINT = 2 * LANES;

// Where each point of a transform goes, and where each bin is found. Each has room for a spare place.
struct PointPlaces {
  Table<Offset> input, output;
};

// Leg i of butterfly j is point i * span + j.
void place_as_cooley_and_tukey(const Stage& stage, const Offset* later_output, Offset* input,
                               Offset* output) {
  const int64 radix = stage.radix, span = stage.span;
  for (int64 leg = 0; leg < radix; ++leg) {
    for (int64 j = 0; j < span; ++j) {
      input[leg * span + j] = leg * stage.pitch + stage.places[j];
      output[j * radix + leg] = leg * stage.pitch + later_output[j];
    }
  }
}

// That leg is point i * span + j * radix, modulo their number.
void place_as_good_and_thomas(const Stage& stage, const Offset* later_output, Offset* input, Offset* output) {
  const int64 radix = stage.radix, span = stage.span, points = radix * span;
  const auto after = [](int64 i, int64 step, int64 end) {
    return i + step < end ? i + step : i + step - end;
  };
  for (int64 leg = 0; leg < radix; ++leg)
    for (int64 j = 0, point = leg * span; j < span; ++j, point = after(point, radix, points))
      input[point] = leg * stage.pitch + stage.places[j];
  for (int64 k = 0, leg = 0, j = 0; k < points; ++k, leg = after(leg, 1, radix), j = after(j, 1, span))
    output[k] = leg * stage.pitch + later_output[j];
}

const Factor* stage_twiddles(Tables& tables, int64 radix, int64 span) {
  Factor* const twiddles = tables.add<Factor>(span * (radix - 1));
  for (int64 leg = 1; leg < radix; ++leg)
    fill_factors(twiddles + leg - 1, span, radix - 1,
                 [=](Doubles j) { return roots(j * double(leg), radix * span); });
  return twiddles;
}

// Returns the table of the general butterfly, if the radix needs that.
const Factor* prime_roots(Tables& tables, int64 radix) {
  if (radix <= 16 || radix % 2 == 0) return nullptr;
  const int64 half = radix / 2;
  Factor* const table = tables.add<Factor>(half * half);
  for (int64 k = 0; k < half; ++k)
    fill_factors(table + k * half, half, 1,
                 [=](Doubles j) { return roots((j + 1) * double(-k - 1), radix); });
  return table;
}

// Plans the stages from the last to the first, each around the transform that the later ones make.
PointPlaces add_stages(Tables& tables, LaneFft& fft, nb::tuple radices, bool is_subsequence) {
  PointPlaces later = {Table<Offset>(2), Table<Offset>(2)};
  later.input[0] = later.output[0] = 0;
  int64 span = 1, size = REALS_OF_A_POINT;
  for (int64 index = radices.size() - 1; index >= 0; --index) {
    const int64 radix = nb::cast<int64>(radices[index]);
    const bool reads_in_order = is_subsequence && index == 0 && (radix == 4 || radix == 5 || radix == 8);
    const bool is_twiddled = reads_in_order || std::gcd(radix, span) > 1;
    const Stage& stage = fft.stages[index] = {radix,
                                              span,
                                              unaliased(size),
                                              radix,
                                              tables.add(later.input),
                                              is_twiddled ? stage_twiddles(tables, radix, span) : nullptr,
                                              prime_roots(tables, radix)};
    span *= radix, size = radix * stage.pitch;
    const PointPlaces places = {Table<Offset>(span + 1), Table<Offset>(span + 1)};
    const auto place = is_twiddled ? place_as_cooley_and_tukey : place_as_good_and_thomas;
    place(stage, later.output.data(), places.input.data(), places.output.data());
    later = places;
  }
  later.input[span] = later.output[span] = size;
  fft.points = span, fft.size = size + REALS_OF_A_POINT;
  return later;
}

void add_places(Tables& tables, LaneFft& fft, const PointPlaces& places) {
  fft.input = tables.add(places.input), fft.output = tables.add(places.output);
  if (!fft.packed()) return;
  Factor* const twiddles = tables.add<Factor>(fft.points + 1);
  fill_factors(twiddles, fft.points + 1, 1, [&](Doubles k) {
    const Roots root = roots(k, fft.n);
    return Roots{0.5 + 0.5 * root.im, -0.5 * root.re};
  });
  fft.unpack_twiddles = twiddles;
}

// What the Reals of a row are, on one side of a transform.
enum class Content { PARTS, MIRRORED_PARTS, SAMPLES, REORDERED_SAMPLES, COEFFICIENTS };

struct Contents {
  Content source, target;
};

Contents contents_of(Kind kind) {
  switch (kind) {
    case REAL_TO_COMPLEX:
    case REAL_TO_HALF:
      return {Content::SAMPLES, Content::PARTS};
    case HALF_TO_REAL:
      return {Content::PARTS, Content::SAMPLES};
    case DCT2:
      return {Content::REORDERED_SAMPLES, Content::COEFFICIENTS};
    case DCT3:
      return {Content::COEFFICIENTS, Content::REORDERED_SAMPLES};
    case JOIN_HALF:
      return {Content::PARTS, Content::MIRRORED_PARTS};
    case PART_HALF:
      return {Content::MIRRORED_PARTS, Content::PARTS};
    default:
      return {Content::PARTS, Content::PARTS};
  }
}

// Returns the place of each Real of a row, given those of the points.
Table<Offset> places_of_reals(const LaneFft& fft, const Offset* places, Content content, bool sine) {
  const int64 n = fft.n, upper = (n + 1) / 2;
  const auto part = [=](int64 point, int64 which) { return places[point] + which * LANES; };
  const auto sample = [=, packed = fft.packed()](int64 j) {
    return packed ? part(j / 2, j % 2) : part(j, 0);
  };
  const auto coefficient = [=](int64 k) { return k <= n / 2 ? part(k, 0) : part(n - k, 1); };
  const int64 count = content == Content::PARTS            ? 2 * fft.points + 2
                      : content == Content::MIRRORED_PARTS ? 2 * n
                                                           : n;
  const auto place_of = [=](int64 i) {
    switch (content) {
      case Content::PARTS:
        return part(i / 2, i % 2);
      case Content::MIRRORED_PARTS:
        return part(i / 2 < upper ? i / 2 : n - 1 + upper - i / 2, i % 2);
      case Content::SAMPLES:
        return sample(i);
      case Content::REORDERED_SAMPLES:  // Makhoul's order has the even samples, and then the odd ones
                                        // backwards.
        return sample(i % 2 ? n - 1 - i / 2 : i / 2);
      default:
        return coefficient(sine ? n - 1 - i : i);
    }
  };
  const Table<Offset> table(count);
  Offset* const entries = table.data();
  for (int64 i = 0; i < count; ++i) entries[i] = place_of(i);
  return table;
}

// Adds what whole rows need, and returns the fields of LaneTables in gpudsp/_core/targets/cpu/lane_tables.py.
nb::tuple for_rows(Tables& tables, LaneFft& fft, const PointPlaces& places, Kind kind, bool sine) {
  add_places(tables, fft, places);
  const Table<Offset> sources = places_of_reals(fft, fft.input, contents_of(kind).source, sine),
                      targets = places_of_reals(fft, fft.output, contents_of(kind).target, sine);
  fft.source_places = tables.add(sources), fft.target_places = tables.add(targets);
  if (kind == DCT2 || kind == DCT3) {
    Factor* const twiddles = tables.add<Factor>(fft.n / 2 + 1);
    fill_factors(twiddles, fft.n / 2 + 1, 1, [&](Doubles k) { return roots(k, 4 * fft.n); });
    fft.cosine_twiddles = twiddles;
  }
  return nb::make_tuple(tables.with_address(&fft), fft.size * sizeof(Real), places.input.memory,
                        places.output.memory, sources.memory, targets.memory);
}

LaneFft& new_lane_fft(Tables& tables, int64 n) {
  LaneFft& fft = *tables.add<LaneFft>(1) = {};
  fft.n = n;
  return fft;
}

nb::tuple mixed_radix_tables(int64 kind, int64 n, bool sine, nb::tuple radices, bool is_subsequence) {
  Tables tables;
  LaneFft& fft = new_lane_fft(tables, n);
  const PointPlaces places = add_stages(tables, fft, radices, is_subsequence);
  // Half of the sub-transforms of a real row of odd length mirror the others.
  if (n % 2 && (kind == REAL_TO_HALF || kind == DCT2) && radices.size() > 1)
    fft.stages[0].followed = fft.stages[0].radix / 2 + 1;
  return for_rows(tables, fft, places, Kind(kind), sine);
}

// `packed` has the fields that are particular to a convolution. Its caller keeps what they point to.
nb::tuple convolution_tables(int64 kind, bool sine, const nb::bytes& packed, nb::bytes input,
                             nb::bytes output) {
  const auto given = binding::unpacked<Convolution>(packed);
  Tables tables;
  LaneFft& fft = new_lane_fft(tables, given.n);
  fft.points = given.points, fft.size = given.size, fft.inner = given.inner;
  fft.chirp = given.chirp, fft.response = given.response, fft.partners = given.partners;
  return for_rows(tables, fft, {Table<Offset>(input), Table<Offset>(output)}, Kind(kind), sine);
}

}  // namespace

const LaneFft* subsequence_fft(Tables& tables, int64 n, nb::tuple radices) {
  LaneFft& fft = new_lane_fft(tables, n);
  add_places(tables, fft, add_stages(tables, fft, radices, true));
  return &fft;
}

OFFER_TABLES(mixed_radix_tables);
OFFER_TABLES(convolution_tables);
