// A spectrogram that goes no further than shared memory, where a sparse filter bank sums it into bands.
#include "cuda/frames/bands.cuh"
#include "cuda/frames/frame_job.cuh"
#include "cuda/frames/frames.cuh"

// Finds where the frames that a block is at have their bands. With BAND_MAJOR a signal's results have the
// shape (bands, frames), and otherwise (frames, bands).
class Results {
 public:
  INLINE Results(Real* results, const FrameJob& job) : results_(results), job_(job) {}

  // A block's frames follow each other, so only its first move takes a division.
  INLINE void move_to(int64 index) {
    const int64 frames = job_.framing.frames;
    if constexpr (!BAND_MAJOR) {
      first_ = results_ + index * job_.bands;
    } else if (left_ > ROWS) {
      first_ += ROWS, left_ -= ROWS;
    } else {
      const int64 signal = index / frames, frame = index - signal * frames;
      first_ = results_ + signal * job_.bands * frames + frame, left_ = min(frames - frame, 1ll << 30);
    }
  }

  // The frame counts from the block's present one, and may belong to a later signal.
  INLINE Real& at(int frame, int band) const {
    if constexpr (!BAND_MAJOR) return first_[frame * int(job_.bands) + band];
    const int64 frames = job_.framing.frames;
    if constexpr (ROWS > 1 && !CLIPS)
      if (frame >= left_) band += (1 + (frame - left_) / int(min(frames, int64(ROWS)))) * int(job_.bands - 1);
    return first_[band * frames + frame];
  }

  // All of the block's threads call it, for `count` frames of one signal.
  INLINE void fill(int64 index, int count, Real value) {
    if (count == 0) return;
    move_to(index);
    for (int i = threadIdx.x; i < count * int(job_.bands); i += BLOCK_THREADS)
      (BAND_MAJOR ? at(i % count, i / count) : first_[i]) = value;
    left_ = 0;
  }

 private:
  Real* const results_;
  const FrameJob& job_;
  Real* first_ = nullptr;
  int left_ = 0;  // The signal has so many frames from the present one on.
};

BLOCK_KERNEL mel(const Part* __restrict__ signals, const int64* __restrict__ lengths,
                 const Factor* __restrict__ window, const void* __restrict__ bank_tables,
                 Real* __restrict__ results, const Factor* __restrict__ tables, const FrameJob job) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const Bank bank(bank_tables, job.bank);
  Results target(results, job);
  clear_last_group(team, BINS);
  const auto transform = [&](Point(&v)[SLOTS], int64 index, bool, int frames) {
    analyser.transform(v, true, [&](int k, Point bin) {
      team.extra()[k] = raised_level(squared_magnitude(bin), job.exponent, job.log);
    });
    __syncthreads();
    target.move_to(index - team.row);
    bank.sum([&](int frame, int band, Real sum) {
      if (ROWS == 1 || frame < frames) target.at(frame, band) = LOGS ? job.log.of(sum) : sum;
    });
    if constexpr (PERSISTENT) __syncthreads();
  };
  analyser.for_each_frame(signals, lengths, job.framing, job.run, transform,
                          [&](int64 first, int count, Real value) { target.fill(first, count, value); });
}
