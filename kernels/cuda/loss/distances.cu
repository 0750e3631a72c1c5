// Sums the distances between two signals' magnitudes over a run of frames. No spectrogram is stored.
#include "cuda/frames/frame_values.cuh"
#include "cuda/frames/run.cuh"

BLOCK_KERNEL distances(const Part* __restrict__ firsts, const Part* __restrict__ seconds,
                       const Factor* __restrict__ window, const void* __restrict__ bank_tables,
                       Real* __restrict__ run_sums, const Factor* __restrict__ tables, const Framing framing,
                       int64 run, int64 runs, const Distance distance, const BankSize bank_size) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const Bank bank(bank_tables, bank_size);
  const FrameValues frame_values(team, analyser, bank);
  const auto [live, task, signal, first] = Run(team, framing.signals, run, runs);
  const int frames = min(run, framing.frames - first);

  FrameReader first_reader(firsts, framing, 1), second_reader(seconds, framing, 1);
  Real sums[SUMS] = {};
  // Teams that share barriers must all take as many steps.
  for (int step = 0; step < (ROWS == 1 ? frames : int(run)); ++step) {
    HermitianRow bins;
    frame_values.transform(first_reader, bins, signal, first + step);
    frame_values.measure_magnitudes(bins, OWN_START, distance.floor.value());
    frame_values.transform(second_reader, bins, signal, first + step);
    frame_values.measure_magnitudes(bins, OTHER_START, distance.floor.value());
    if (step >= frames) continue;
    team.each(VALUES, [&](int i) {
      add_distances(sums, team.extra()[OWN_START + i], team.extra()[OTHER_START + i], SQUARES_LOGS);
    });
  }
  UNROLL
  for (int sum = 0; sum < SUMS; ++sum) {
    const Real total = team.sum(sums[sum]);
    if (live && team.thread == 0) run_sums[task * SUMS + sum] = total;
  }
}
