// Pads, frames, windows and transforms LANES frames at a time, and stores only the finished values.
#include "operations.h"
#include "rows.h"
#include "threads.h"

namespace {

// Copies the frame at `position` into `frame`, converting and padding it.
template <typename Part, int PARTS>
void copy_frame(const Framing& framing, const void* signals, int64 signal, int64 position, int64 n,
                Real* frame) {
  const Part* const samples = static_cast<const Part*>(signals) + signal * framing.signal_stride * PARTS;
  const int64 step = framing.sample_stride * PARTS;
  const int64 begin = std::clamp<int64>(-position, 0, n),
              end = std::clamp<int64>(framing.length - position, begin, n);
  const auto copy_padding = [&](int64 j) {
    const Padded padded = pad_position(framing, position + j);
    for (int part = 0; part < PARTS; ++part)
      frame[j * PARTS + part] =
          padded.weight == 0 ? 0 : padded.weight * Real(samples[padded.index * step + part]);
  };
  for (int64 j = 0; j < begin; ++j) copy_padding(j);
  if (step == PARTS) {
    std::copy_n(samples + (position + begin) * PARTS, (end - begin) * PARTS, frame + begin * PARTS);
  } else {
    for (int64 j = begin; j < end; ++j)
      std::copy_n(samples + (position + j) * step, PARTS, frame + j * PARTS);
  }
  for (int64 j = end; j < n; ++j) copy_padding(j);
}

constexpr decltype(&copy_frame<Real, 1>) COPY_BY_SAMPLE_TYPE[] = {
    copy_frame<Real, 1>,    copy_frame<Real, 2>,   copy_frame<int16_t, 1>,
    copy_frame<int32_t, 1>, copy_frame<int8_t, 1>, copy_frame<uint8_t, 1>};

template <Output OUTPUT>
void transform_frames(const Stft& job, Real* workspace, Upcoming& upcoming) {
  const LaneFft& fft = *job.fft;
  const auto finish = [](int64, Point bin, Point& place) {
    if constexpr (OUTPUT == SPECTRUM)
      place = bin;
    else
      place.re = level<OUTPUT>(bin);
  };
  if (job.sample_type != COMPLEX_SAMPLES) return fft.transform_real(workspace, upcoming, finish);
  fft.transform(workspace, upcoming);
  for (int64 k = 0; k < fft.n; ++k)
    finish(k, point_at(workspace, fft.output[k]), point_at(workspace, fft.output[k]));
}

constexpr decltype(&transform_frames<POWER>) TRANSFORM_BY_OUTPUT[] = {
    transform_frames<SPECTRUM>, transform_frames<MAGNITUDE>, transform_frames<POWER>,
    transform_frames<DECIBELS>};

}  // namespace

void stft(const Stft& job, const void* signals, Real* spectra, int workers) {
  const Framing& framing = job.framing;
  const LaneFft& fft = *job.fft;
  const bool complex = job.sample_type == COMPLEX_SAMPLES;
  const bool readable_in_place = job.sample_type <= COMPLEX_SAMPLES && framing.sample_stride == 1;
  const int64 parts = 1 + complex, frame_reals = fft.n * parts;
  const int64 spectrum_reals = (complex ? fft.n : fft.n / 2 + 1) * (1 + (job.output == SPECTRUM));
  const int64 total = framing.signals * framing.frames;
  const int64 copy_pitch = frame_reals + 16;  // keeps copies of a power-of-two length in different cache sets

  const auto run_group = [&](int64 group, Real* workspace) {
    Rows frames, outputs;
    frames.set_step(1, false);
    outputs.set_step(1, false);
    const int64 first = group * LANES, live = std::min<int64>(LANES, total - first);
    int64 signal = first / framing.frames, frame = first % framing.frames;
    Upcoming upcoming = {{}, {spectra + first * spectrum_reals, live * spectrum_reals * int64(sizeof(Real))}};
    for (int lane = 0; lane < live; ++lane) {
      const int64 position = frame * framing.hop - framing.pad;
      if (readable_in_place && position >= 0 && position + fft.n <= framing.length) {
        frames.start[lane] = static_cast<Real*>(const_cast<void*>(signals)) +
                             (signal * framing.signal_stride + position) * parts;
        upcoming.source = {frames.start[lane] + frame_reals,
                           LANES * std::min(framing.hop, fft.n) * parts * int64(sizeof(Real))};
      } else {
        frames.start[lane] = workspace + fft.size + lane * copy_pitch;
        COPY_BY_SAMPLE_TYPE[job.sample_type](framing, signals, signal, position, fft.n, frames.start[lane]);
      }
      outputs.start[lane] = spectra + (first + lane) * spectrum_reals;
      if (++frame == framing.frames) frame = 0, ++signal;
    }
    // Spare lanes repeat the last frame, and store the same values again.
    std::fill(frames.start + live, frames.start + LANES, frames.start[live - 1]);
    std::fill(outputs.start + live, outputs.start + LANES, outputs.start[live - 1]);

    const Groups groups = {workspace, 1, fft.size};
    if (!complex && !fft.packed()) fft.clear(workspace);
    load_rows(frames, frame_reals, job.window, fft.source_places, groups);
    TRANSFORM_BY_OUTPUT[job.output](job, workspace, upcoming);
    store_rows(outputs, spectrum_reals, Unweighted(), fft.target_places, groups);
  };
  for_each_task((total + LANES - 1) / LANES, useful_threads(workers, total * frame_reals),
                fft.size + LANES * copy_pitch, run_group);
}
