// Overlap-save: blocks across the lanes are transformed, multiplied by a filter's spectrum and transformed
// back. Contiguous signals put neighbouring blocks in the lanes; complex columns put neighbouring columns.
#include "common/filters/filtering.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/rows.h"
#include "cpu/base/threads.h"

struct BlockFilter {
  Filtering filtering;
  Blocks blocks;
  SampleType sample_type;
  int64 column_groups;  // It is zero unless the signals are complex columns.
  const LaneFft *forward, *inverse;
};

namespace {

struct Task {
  const BlockFilter& job;
  const Samples samples;
  const Factor* const filters;
  Real* const results;
  const Extent& x = job.filtering.x;
  const LaneFft &fft = *job.forward, &inverse = *job.inverse;
  const int64 size = std::max(fft.size, inverse.size);
  const int parts = samples.parts();

  // Takes the group from `workspace` to `filtered`, which then holds n times the conjugate of the result.
  void filter(const int64* filter_offsets, Real* workspace, Real* filtered, Upcoming& upcoming) const {
    const Offset* const places = inverse.input;
    const int64 stride = job.blocks.bin_stride;
    const auto multiply = [&](auto response) {
      const auto finish = [=](int64 k, Point bin, Point&) {
        point_at(filtered, places[k]) = conj(bin * response(k * stride));
      };
      parts == 2 ? fft.transform_complex(workspace, upcoming, finish)
                 : fft.transform_real(workspace, upcoming, finish);
    };
    Real* start[LANES];
    for (int lane = 0; lane < LANES; ++lane)
      start[lane] = const_cast<Real*>(&filters[filter_offsets[lane]].re);
    if (std::count(start, start + LANES, start[0]) == LANES)
      multiply([shared = filters + filter_offsets[0]](int64 at) { return shared[at]; });
    else if (spacing_of(start, 1) == Spacing::PAIRS)
      multiply([first = start[0]](int64 at) { return load_interleaved(first + 2 * at); });
    else
      multiply([&](int64 at) { return Point{gather(start, 2 * at), gather(start, 2 * at + 1)}; });
    parts == 2 ? inverse.transform(filtered, upcoming) : inverse.transform_hermitian(filtered, upcoming);
  }

  void store(const Rows& rows, int64 count, Groups filtered) const {
    const Real scale = inverse.hermitian_gain() / fft.n;
    store_rows(rows, count * parts, PairWeights{{scale, parts == 2 ? -scale : scale}},
               inverse.target_places + (x.taps - 1) * parts, filtered);
  }

  int64 outputs_of(int64 block) const {
    return std::min(job.blocks.step, x.outputs - block * job.blocks.step);
  }
  Real* target_of(const ItemPlace& place, int64 block) const {
    return results + (place.target + block * job.blocks.step * x.target_stride) * parts;
  }

  void filter_blocks(int64 first, Real* workspace) const {
    const int live = std::min<int64>(LANES, job.filtering.items() * job.blocks.count - first);
    const auto spare = [&](int lane) { return workspace + 2 * size + lane * spare_pitch(fft.n * parts); };
    Rows sources, targets;
    int64 filter_offsets[LANES], outputs[LANES];
    for (int lane = 0; lane < LANES; ++lane) {
      const int64 task = first + std::min(lane, live - 1), block = task % job.blocks.count;
      const ItemPlace place = job.filtering.locate(task / job.blocks.count);
      if (lane < live)
        sources.start[lane] =
            samples.span(place.source, x.line, x.origin(block * job.blocks.step), fft.n, spare(lane));
      targets.start[lane] = target_of(place, block), filter_offsets[lane] = place.filter,
      outputs[lane] = outputs_of(block);
    }
    sources.set_step(1, false);
    sources.repeat_last(live);
    Upcoming upcoming = {{sources.start[live - 1] + fft.n * parts, LANES * job.blocks.step * parts},
                         {targets.start[0], live * outputs[0] * parts}};
    if (fft.n * parts < 2 * fft.points) fft.clear(workspace);
    load_rows(sources, fft.n * parts, Unweighted(), fft.source_places, Groups{workspace, 1, 0});
    filter(filter_offsets, workspace, workspace + size, upcoming);

    // Lanes are stored together, so those that are shorter, or strided, go by way of their spare row.
    const int64 longest = *std::max_element(outputs, outputs + LANES);
    Rows rows = sources;
    for (int lane = 0; lane < LANES; ++lane)
      rows.start[lane] = outputs[lane] == longest && x.target_stride == 1 ? targets.start[lane] : spare(lane);
    store(rows, longest, Groups{workspace + size, 1, 0});
    for (int lane = 0; lane < live; ++lane)
      if (rows.start[lane] == spare(lane))
        store_span(spare(lane), outputs[lane], parts, targets.start[lane], x.target_stride);
  }

  void filter_columns(int64 first, int64 block, Real* workspace) const {
    const int64 live = std::min(job.column_groups * LANES, job.filtering.items() - first);
    // Each group is filtered into the workspace before its own.
    const Groups groups = {workspace + size, ceil_div(live, LANES), size},
                 filtered = {workspace, groups.count, size};
    Rows sources, targets;
    int64 filter_offsets[MAX_GROUPS * LANES];
    for (int64 row = 0; row < groups.count * LANES; ++row) {
      const ItemPlace place = job.filtering.locate(first + std::min(row, live - 1));
      sources.start[row] = static_cast<Real*>(const_cast<void*>(samples.array)) + 2 * place.source;
      targets.start[row] = target_of(place, block), filter_offsets[row] = place.filter;
    }
    load_columns(sources, x.origin(block * job.blocks.step), groups);
    Upcoming upcoming;
    for (int group = 0; group < groups.count; ++group)
      filter(filter_offsets + group * LANES, groups[group], filtered[group], upcoming);
    targets.set_step(x.target_stride, true);
    store(targets, outputs_of(block), filtered);
  }

  // A padded column is a few runs, in each of which the index moves by a constant: 1, -1 or 0.
  void load_columns(const Rows& columns, int64 position, Groups groups) const {
    for (int64 j = 0, length; j < fft.n; j += length) {
      const Padded head = pad_position(x.line, position + j);
      const int64 slope = pad_position(x.line, position + j + 1).index - head.index;
      for (length = 1; j + length < fft.n; ++length) {
        const Padded next = pad_position(x.line, position + j + length);
        if (next.weight != head.weight || next.index != head.index + slope * length) break;
      }
      if (head.weight == 0) {
        for (int group = 0; group < groups.count; ++group)
          for (int64 i = j; i < j + length; ++i) point_at(groups[group], fft.input[i]) = Point{};
        continue;
      }
      Rows run;
      run.set_step(slope * x.line.stride, true);
      for (int row = 0; row < groups.count * LANES; ++row)
        run.start[row] = columns.start[row] + 2 * head.index * x.line.stride;
      load_rows(run, 2 * length, Unweighted(), fft.source_places + 2 * j, groups);
    }
  }
};

}  // namespace

void block_filter(const BlockFilter& job, int workers, const void* signals, const Factor* filters,
                  Real* results) {
  const Task task = {job, {signals, job.sample_type}, filters, results};
  const int64 items = job.filtering.items(), size = task.size;
  const int threads = useful_threads(workers, 2 * items * job.blocks.count * job.forward->n);
  if (job.column_groups) {
    const int64 width = job.column_groups * LANES, strips = ceil_div(items, width);
    for_each_task(strips * job.blocks.count, threads, (job.column_groups + 1) * size,
                  [&](int64 index, Real* workspace) {
                    task.filter_columns(index % strips * width, index / strips, workspace);
                  });
  } else {
    for_each_task(ceil_div(items * job.blocks.count, LANES), threads,
                  2 * size + LANES * spare_pitch(2 * job.forward->n),
                  [&](int64 group, Real* workspace) { task.filter_blocks(group * LANES, workspace); });
  }
}

OFFER(block_filter);
