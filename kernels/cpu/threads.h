// Threads live for one call only, so there is no pool to lose in a fork or to share between callers.
#pragma once

#include <algorithm>
#include <atomic>
#include <system_error>
#include <thread>
#include <vector>

#include "lanes.h"

// Starting a thread takes about as long as transforming a tenth of this many Reals.
constexpr int64 REALS_PER_THREAD = 1 << 18;

inline int useful_threads(int workers, int64 reals) {
  return std::clamp<int64>(reals / REALS_PER_THREAD, 1, workers);
}

// Calls work(task, workspace) for every task, each thread with a workspace of its own.
template <typename Work>
void for_each_task(int64 tasks, int threads, int64 workspace_size, Work work) {
  threads = std::min<int64>(threads, tasks);
  constexpr int64 GAP = 128;  // keeps workspaces aligned, and off each other's cache lines
  const int64 pitch = (workspace_size / GAP + 2) * GAP;
  const Workspace workspaces(threads * pitch);
  if (threads == 1) {
    for (int64 task = 0; task < tasks; ++task) work(task, workspaces.data());
    return;
  }
  // Long runs first keep threads on different pages of a fresh output; short ones even out the finish.
  std::atomic<int64> next{0};
  const auto drain = [&](int thread) {
    for (;;) {
      const int64 run = std::max<int64>(1, (tasks - next.load()) / (2 * threads));
      const int64 first = next.fetch_add(run), end = std::min(first + run, tasks);
      if (first >= tasks) return;
      for (int64 task = first; task < end; ++task) work(task, workspaces.data() + thread * pitch);
    }
  };
  std::vector<std::thread> helpers;
  helpers.reserve(threads - 1);
  try {
    for (int thread = 1; thread < threads; ++thread) helpers.emplace_back(drain, thread);
  } catch (const std::system_error&) {
    // The process may start no more threads: those that did start share the work.
  }
  drain(0);
  for (std::thread& helper : helpers) helper.join();
}
