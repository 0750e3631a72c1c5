// Lengths with a large prime factor, as convolutions. The tables of places do every permutation.
#include "cpu/base/bluestein.h"
#include "cpu/base/stages.h"

namespace {

// Adds `offset` to every result, and returns the sum of the inputs. The inverse transform is one more forward
// one, in a second workspace, so the results come out backwards.
Point convolve(const LaneFft& fft, Real* workspace, Point offset, Upcoming& upcoming) {
  const LaneFft& inner = *fft.inner;
  Real* const second = workspace + inner.size;
  const auto multiply = [=, places = inner.input, response = fft.response](int64 k, Point bin, Point& place) {
    point_at(second, places[k]) = bin * response[k];
    if (k == 0) place = bin;
  };
  inner.packed() ? inner.transform_real(workspace, upcoming, multiply)
                 : inner.transform_complex(workspace, upcoming, multiply);
  point_at(second, 0) = point_at(second, 0) + offset;
  inner.packed() ? inner.transform_hermitian(second, upcoming) : inner.transform(second, upcoming);
  return point_at(workspace, 0);
}

// The points, and then the bins, lie in order after the inner transform's workspace.
FLATTEN void run_bluestein(const LaneFft& fft, Real* workspace, Upcoming& upcoming) {
  const LaneFft& inner = *fft.inner;
  const auto transform = [&](auto load, auto finish) {
    transform_from(inner, load, workspace, upcoming);
    const Offset* const places = inner.output;
    for (int64 k = 0, end = inner.points; k < end; ++k) finish(k, point_at(workspace, places[k]));
  };
  Point* const row = &point_at(workspace, inner.size);
  bluestein(
      Chirps<Factor>{fft.chirp, fft.response, fft.chirp, fft.points, fft.points}, transform,
      [=](int64 j) { return row[j]; }, row, [=](int64 k, Point bin) { row[k] = bin; });
}

void run_rader(const LaneFft& fft, Real* workspace, Upcoming& upcoming) {
  const Point first = point_at(workspace, fft.input[0]);
  point_at(workspace, fft.output[0]) = first + convolve(fft, workspace, first, upcoming);
}

// The roots for bins k and n - k are conjugates, so a real convolution with the sum of each root's parts
// gives re + im at one and re - im at the other. Both come out halved, by the PACKED_GAIN.
void run_real_rader(const LaneFft& fft, Real* workspace, Upcoming& upcoming) {
  point_at(workspace, fft.input[0]).im = Lanes{};
  run_rader(fft, workspace, upcoming);
  const Offset *const partners = fft.partners, *const places = fft.output;
  for (int64 k = 1, mirror = fft.n - 1; k < mirror; ++k, --mirror) {
    const Lanes sum = lanes_at(workspace, partners[k]), difference = lanes_at(workspace, partners[mirror]);
    point_at(workspace, places[k]) = {sum + difference, sum - difference};
  }
}

}  // namespace

void LaneFft::transform_by_convolution(Real* workspace, Upcoming& upcoming) const {
  (chirp ? run_bluestein : partners ? run_real_rader : run_rader)(*this, workspace, upcoming);
}
