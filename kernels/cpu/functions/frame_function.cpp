// Analyses the frames of one to three signals, interprets a function of their spectra, and stores, sums or
// overlap-adds its results.
#include "cpu/base/binding.h"
#include "cpu/functions/transforms.h"

namespace {

constexpr int64 FUNCTION_TASK_SAMPLES = 1 << 16;  // A task's frames have about so many, to repay its start.
constexpr int64 FEWEST_RUNS = 64;                 // A sum over few signals is cut into so many tasks.

struct FunctionCall {
  const FrameFunction& job;
  const void* const* signals;
  Operands operands;
  Real* results;
  int workers;

  int threads() const {
    const int64 transforms = job.signal_count + (job.inverse != nullptr);
    return useful_threads(workers, transforms * job.framing.signals * job.framing.frames * job.width);
  }
  int64 frames_in_a_task() const { return in_whole_lanes(ceil_div(FUNCTION_TASK_SAMPLES, job.width)); }
};

// A task's way from frames to the function's results.
template <typename Transforms>
class Evaluator {
 public:
  static constexpr int AT_ONCE = Transforms::AT_ONCE;

  Evaluator(const FunctionCall& call, Real* workspace)
      : call_(call),
        interpreter_(call.job.code, call.operands, workspace + Transforms::workspace_size(call.job)),
        transforms_(call.job, interpreter_, workspace) {}

  static int64 workspace_size(const FrameFunction& job) {
    return Transforms::workspace_size(job) + job.code.reals;
  }

  // Calls use(place, lane, interpreter) for those of `count` frames of the batch that are their signals' own.
  // ahead(place) gives memory that is worth fetching meanwhile.
  template <typename Ahead, typename Use>
  void each_frame(FramePlace place, int64 count, Ahead ahead, Use use) {
    const Framing& framing = call_.job.framing;
    for (; count > 0; count -= AT_ONCE) {
      const int together = std::min<int64>(AT_ONCE, count);
      const FramePlace first = place;
      bool are_analysed = false;
      for (int lane = 0; lane < together; ++lane, place.advance(framing)) {
        const int64 frames = own_frames(framing, place.signal);
        if (place.frame >= frames) continue;
        if (!std::exchange(are_analysed, true))
          transforms_.analyse(call_.signals, first, together, ahead(first));
        transforms_.fetch(lane);
        interpreter_.run(place.signal, place.frame, frames);
        use(place, lane, interpreter_);
      }
    }
  }

  // These two serve `overlap_add`.
  void find(FramePlace first, int count) {
    each_frame(
        first, count, [](FramePlace) { return Prefetch(); },
        [&](FramePlace, int lane, const Interpreter&) { transforms_.keep(lane); });
    transforms_.invert();
  }
  void add(int lane, int64 first, int64 count, Real* target) const {
    transforms_.add(lane, first, count, target);
  }

 private:
  const FunctionCall& call_;
  Interpreter interpreter_;
  Transforms transforms_;
};

void store_result(const Interpreter& interpreter, const Code& code, Real* __restrict target, int64 step) {
  const Real *const re = interpreter.result(0), *const im = interpreter.result(code.result_parts - 1);
  const int64 size = code.result_size;
  if (code.result_parts == 1) return store_span(re, size, 1, target, step);
  int64 i = 0;
  for (; step == 2 && i + LANES <= size; i += LANES)
    store_interleaved(target + 2 * i, load_point(re + i, im + i));
  for (; i < size; ++i) target[i * step] = re[i], target[i * step + 1] = im[i];
}

template <typename Transforms>
void store_frames(const FunctionCall& call) {
  const FrameFunction& job = call.job;
  const int64 total = job.framing.signals * job.framing.frames, each = call.frames_in_a_task();
  const int64 parts = job.code.result_parts, reals = job.code.result_size * parts;
  const auto target_of = [&](FramePlace place) {
    return call.results + job.result.of_signal(place.signal) + place.frame * job.result.frame;
  };
  const auto ahead = [&](FramePlace place) {
    return job.result.frame == reals ? Prefetch(target_of(place), Transforms::AT_ONCE * reals) : Prefetch();
  };
  const auto store = [&](FramePlace place, int, const Interpreter& interpreter) {
    store_result(interpreter, job.code, target_of(place), job.result.value);
  };
  const auto run_task = [&](int64 task, Real* workspace) {
    const int64 count = std::min(each, total - task * each);
    FramePlace place(job.framing, task * each);
    Evaluator<Transforms>(call, workspace).each_frame(place, count, ahead, store);
    for (int64 left = job.is_ragged ? count : 0; left > 0; --left, place.advance(job.framing)) {
      if (place.frame < own_frames(job.framing, place.signal)) continue;
      for (int64 i = 0; i < job.code.result_size; ++i)
        std::fill_n(target_of(place) + i * job.result.value, parts, 0);
    }
  };
  for_each_task(ceil_div(total, each), call.threads(), Evaluator<Transforms>::workspace_size(job), run_task);
}

// The sums are in double. Their order does not depend on the threads, and so neither do their bits.
template <typename Transforms>
void sum_frames(const FunctionCall& call) {
  const FrameFunction& job = call.job;
  const int64 signals = job.framing.signals, frames = job.framing.frames;
  const int64 size = job.code.result_size, parts = job.code.result_parts, reals = size * parts;
  const int64 runs = std::max<int64>(1, std::min(FEWEST_RUNS / signals, frames / call.frames_in_a_task()));
  std::vector<double> run_sums(runs > 1 ? signals * runs * reals : 0);
  const auto store = [&](int64 signal, const double* sums) {
    for (int64 part = 0; part < parts; ++part)
      for (int64 i = 0; i < size; ++i)
        call.results[signal * reals + i * parts + part] = sums[part * size + i];
  };
  for_each_task(signals * runs, call.threads(), Evaluator<Transforms>::workspace_size(job),
                [&](int64 task, Real* workspace) {
                  std::vector<double> sums(reals);
                  const auto add = [&](FramePlace, int, const Interpreter& interpreter) {
                    for (int part = 0; part < parts; ++part) {
                      const Real* __restrict const values = interpreter.result(part);
                      double* __restrict const totals = sums.data() + part * size;
                      for (int64 i = 0, count = size; i < count; ++i) totals[i] += values[i];
                    }
                  };
                  const int64 first = task * frames / runs, end = (task + 1) * frames / runs;
                  Evaluator<Transforms>(call, workspace)
                      .each_frame(
                          FramePlace(job.framing, first), end - first, [](FramePlace) { return Prefetch(); },
                          add);
                  runs > 1 ? void(std::copy(sums.begin(), sums.end(), &run_sums[task * reals]))
                           : store(task, sums.data());
                });
  for (int64 signal = 0; runs > 1 && signal < signals; ++signal) {
    double* const totals = &run_sums[signal * runs * reals];
    for (int64 run = 1; run < runs; ++run)
      for (int64 i = 0; i < reals; ++i) totals[i] += totals[run * reals + i];
    store(signal, totals);
  }
}

template <typename Transforms>
void add_up_frames(const FunctionCall& call) {
  const FrameFunction& job = call.job;
  const auto finish = [&](int64 signal, Real* samples, int64 begin, int64 end) {
    const int64 pad = job.framing.pad;
    if (job.ending == FILTER)
      job.mend_ends(samples + begin, begin + pad, end + pad, own_frames(job.framing, signal));
  };
  overlap_add(
      job.framing, job.width, call.threads(), Evaluator<Transforms>::workspace_size(job), call.results,
      [&](Real* workspace) { return Evaluator<Transforms>(call, workspace); }, finish);
}

template <typename Transforms>
void run_to_its_ending(const FunctionCall& call) {
  if (call.job.ending == STORE_FRAMES) return store_frames<Transforms>(call);
  if (call.job.ending == SUM_FRAMES) return sum_frames<Transforms>(call);
  add_up_frames<Transforms>(call);
}

}  // namespace

// The arrays are the signals, any lengths, the inputs, and the result.
void frame_function(const FrameFunction& packed, int workers, void* const* arrays) {
  FrameFunction job = packed;
  void* const* const inputs = arrays + job.signal_count + job.is_ragged;
  if (job.is_ragged) {
    job.framing.lengths = static_cast<const int64*>(arrays[job.signal_count]);
    for (Signal& signal : job.signals) signal.framing.lengths = job.framing.lengths;
  }
  const Operands operands = {
      job.numbers, reinterpret_cast<const Real* const*>(inputs), job.inputs, job.width, {}};
  FunctionCall call = {job, arrays, operands, static_cast<Real*>(inputs[job.input_count]), workers};
  call.operands.lay_out_matrices(job.code);
  job.rows.subsequences ? run_to_its_ending<SingleFrames>(call) : run_to_its_ending<FramesInLanes>(call);
}

OFFER(frame_function);
