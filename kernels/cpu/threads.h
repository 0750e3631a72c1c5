// Threads live for one call only, so there is no pool to lose in a fork or to share between callers.
#pragma once

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "lanes.h"

// Starting a thread takes about as long as transforming a tenth of this many Reals.
constexpr int64 REALS_PER_THREAD = 1 << 18;

inline int usable_cpus() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1u, std::thread::hardware_concurrency());
}

// Zero workers means every usable CPU. Counting those is a system call, so a small job does not ask.
inline int useful_threads(int workers, int64 reals) {
  if (reals < 2 * REALS_PER_THREAD) return 1;
  return std::min<int64>(reals / REALS_PER_THREAD, workers ? workers : usable_cpus());
}

// Linux may queue a new thread behind its parent for milliseconds, while another CPU idles.
inline void keep_off_this_cpu([[maybe_unused]] std::thread& helper) {
#ifdef __linux__
  cpu_set_t others;
  const int cpu = sched_getcpu();
  if (cpu < 0 || sched_getaffinity(0, sizeof others, &others) != 0) return;
  CPU_CLR(cpu, &others);
  if (CPU_COUNT(&others) > 0) pthread_setaffinity_np(helper.native_handle(), sizeof others, &others);
#endif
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
  std::mutex starting;  // no helper ends before it is placed, or the call would place its caller instead
  const auto help = [&](int thread) {
    drain(thread);
    const std::lock_guard wait(starting);
  };
  std::vector<std::thread> helpers;
  helpers.reserve(threads - 1);
  try {
    const std::lock_guard hold(starting);
    for (int thread = 1; thread < threads; ++thread) keep_off_this_cpu(helpers.emplace_back(help, thread));
  } catch (const std::system_error&) {
    // The process may start no more threads: those that did start share the work.
  }
  drain(0);
  for (std::thread& helper : helpers) helper.join();
}
