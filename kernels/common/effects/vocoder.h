// A phase vocoder's way through the frames, for the bins that a lane type V holds. W has them in double.
//
// A phase is a unit number, so no angle is ever taken. Phases are multiplied in double, or an hour's rounding
// would add up. Include this after the target's square_root, widened and narrowed.
#pragma once

#include "common/maths/complex.h"

// gpudsp/_core/effects/vocoder.py packs this struct.
struct Vocoding {
  int64 groups, channels, bins;  // The channels of a group turn together.
  int64 origin, frames;          // The spectra hold so many frames, from the signal's number `origin` on.
  int64 first, outputs;          // The results are so many, from number `first` on.
  int64 carried;                 // The next call begins with this result, and so needs its phases.
  double rate;
};

template <typename V>
struct Polar {
  V size;
  Complex<V> unit;  // That of silence is one.
};

template <typename V>
INLINE Polar<V> polar(Complex<V> value) {
  constexpr Real LEAST = sizeof(Real) == 4 ? 1.1754944e-38 : 2.2250738585072014e-308;
  const V power = squared_magnitude(value), size = square_root(power), scale = 1 / size;
  return {size, {power < LEAST ? 1 - V{} : value.re * scale, power < LEAST ? V{} : value.im * scale}};
}

// load(channel, frame) and store(channel, result, value) count from the call's first. `phase` is that of the
// first result, unless that is the signal's first too. It returns the phase to carry.
template <typename W, typename Load, typename Store>
INLINE Complex<W> vocode(const Vocoding& job, Complex<W> phase, Load load, Store store) {
  const auto wide = [](auto value) { return Complex<W>{widened(value.re), widened(value.im)}; };
  const int last = job.frames - 1;
  const auto frame_at = [&](double position) {
    const int64 frame = int64(position) - job.origin;
    return frame < last ? int(frame) : last;
  };
  if (job.first == 0) phase = job.channels > 1 ? Complex<W>{1 - W{}, W{}} : wide(polar(load(0, 0)).unit);
  Complex<W> carried = phase;
  for (int64 result = 0; result < job.outputs; ++result) {
    const double position = double(job.first + result) * job.rate;
    const int before = frame_at(position), after = before < last ? before + 1 : last;
    const Real mix = Real(position - double(int64(position)));
    const auto turn = Complex<decltype(narrowed(phase.re))>{narrowed(phase.re), narrowed(phase.im)};
    // Past the last frame the levels keep their slope, as in librosa 1.0.
    const auto level = [&](int channel, auto earlier, auto later) {
      const auto slope = before < last || last == 0 ? later.size - earlier.size
                                                    : earlier.size - polar(load(channel, last - 1)).size;
      return earlier.size + mix * slope;
    };
    Complex<W> step;
    if (job.channels == 1) {
      const auto earlier = polar(load(0, before)), later = polar(load(0, after));
      const auto size = level(0, earlier, later);
      store(0, result, decltype(turn){turn.re * size, turn.im * size});
      step = wide(later.unit) * conj(wide(earlier.unit));
    } else {
      // Each channel keeps its frame's own phases. All turn by what a hop has beyond the way to the next
      // result.
      const int following = frame_at(double(job.first + result + 1) * job.rate);
      Complex<W> in_a_hop = {}, between = {};
      for (int channel = 0; channel < job.channels; ++channel) {
        const auto own = load(channel, before), next = load(channel, after);
        const auto earlier = polar(own);
        const auto size = level(channel, earlier, polar(next));
        store(channel, result, decltype(turn){turn.re * size, turn.im * size} * earlier.unit);
        in_a_hop = in_a_hop + wide(next) * conj(wide(own));
        between = between + wide(load(channel, following)) * conj(wide(own));
      }
      step = polar(in_a_hop).unit * conj(polar(between).unit);
    }
    phase = phase * step;
    const W towards_one = 1.5 - 0.5 * squared_magnitude(phase);  // This is a step of Newton's method.
    phase = {phase.re * towards_one, phase.im * towards_one};
    if (job.first + result + 1 == job.carried) carried = phase;
  }
  return carried;
}
