// The Python module. Its caller has checked the arrays against the packed description that it passes.
#include <nanobind/nanobind.h>

#include "cpu/base/threads.h"
#include "cpu/operations.h"

namespace nb = nanobind;

namespace {

// Where an array begins. The buffer protocol finds that several times faster than nb::ndarray does.
template <typename Element>
class Buffer {
 public:
  explicit Buffer(nb::handle array) {
    constexpr int FLAGS = PyBUF_STRIDES | (std::is_const_v<Element> ? 0 : PyBUF_WRITABLE);
    if (PyObject_GetBuffer(array.ptr(), &view_, FLAGS) != 0) throw nb::python_error();
  }
  Buffer(const Buffer&) = delete;
  ~Buffer() { PyBuffer_Release(&view_); }

  Element* data() const { return static_cast<Element*>(view_.buf); }

 private:
  Py_buffer view_;
};

// Runs the handlers of any signals that have come, such as Ctrl-C's.
bool has_a_handler_raised() {
  const nb::gil_scoped_acquire acquire;
  return PyErr_CheckSignals() != 0;
}

template <typename>
using ArrayOf = nb::handle;

template <typename Job, typename... Element>
void run(void (*operation)(const Job&, int, Element*...), const Job& job, int workers,
         const Buffer<Element>&... buffers) {
  Interruption interruption(has_a_handler_raised);
  {
    const nb::gil_scoped_release release;
    operation(job, workers, buffers.data()...);
  }
  if (interruption.has_come()) throw nb::python_error();
}

template <typename Job>
Job unpacked(const nb::bytes& packed) {
  Job job;
  if (packed.size() != sizeof job)
    throw nb::value_error("gpudsp's extension is out of date: reinstall gpudsp");
  std::memcpy(&job, packed.c_str(), sizeof job);
  return job;
}

template <typename Job, typename... Element>
void offer(nb::module_& module, const char* name, void (*operation)(const Job&, int, Element*...)) {
  module.def(name, [operation](const nb::bytes& packed, int workers, ArrayOf<Element>... arrays) {
    run(operation, unpacked<Job>(packed), workers, Buffer<Element>(arrays)...);
  });
}

// The same operation, with the signals' lengths as its first array.
template <typename Job, typename... Element>
void offer_ragged(nb::module_& module, const char* name, void (*operation)(const Job&, int, Element*...)) {
  module.def(name, [operation](const nb::bytes& packed, int workers, nb::handle lengths,
                               ArrayOf<Element>... arrays) {
    const Buffer<const int64> held(lengths);
    Job job = unpacked<Job>(packed);
    job.framing.lengths = held.data();
    run(operation, job, workers, Buffer<Element>(arrays)...);
  });
}

// The instruction sets that this processor runs, from slowest to fastest.
nb::list instruction_sets() {
  nb::list names;
  names.append("baseline");
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
  names.append("avx2");
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
    names.append("avx512");
#endif
  return names;
}

}  // namespace

// One more expansion, so that NB_MODULE sees the name and not the macro.
#define DEFINE_MODULE(name, variable) NB_MODULE(name, variable)

DEFINE_MODULE(MODULE, module) {
  module.attr("LANES") = LANES;
  module.attr("MAX_STAGES") = MAX_STAGES;
  nb::list swapped_lanes;
  for (int lane = 0; lane < LANES; ++lane) swapped_lanes.append(swapped(lane));
  module.attr("SWAPPED_LANES") = swapped_lanes;
  module.def("instruction_sets", instruction_sets);
  offer(module, "transform", transform);
  offer(module, "row_transform", row_transform);
  offer(module, "short_rows", short_rows);
  offer(module, "makhoul_pass", makhoul_pass);
  offer(module, "pick", pick);
  offer(module, "cosines", cosines);
  offer(module, "stft", stft);
  offer(module, "row_stft", row_stft);
  offer_ragged(module, "ragged_stft", stft);
  offer_ragged(module, "ragged_row_stft", row_stft);
  offer_ragged(module, "ragged_backward", backward);
  offer(module, "channelize", channelize);
  offer(module, "welch", welch);
  offer(module, "distances", distances);
  offer(module, "backward", backward);
  offer(module, "istft", istft);
  offer(module, "block_filter", block_filter);
  offer(module, "direct_filter", direct_filter);
  offer(module, "resample", resample);
  offer(module, "recursive_filter", recursive_filter);
  offer(module, "tile_filter", tile_filter);
  offer(module, "survey", survey);
}
