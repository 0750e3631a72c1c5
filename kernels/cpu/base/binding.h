// Makes a kernel a function of the Python module. The kernel's file ends with OFFER(its name).
//
// A kernel takes its job, a count of threads, and then a pointer to each array. Its caller in Python has
// checked the arrays against the packed job that it passes.
#pragma once

#include <nanobind/nanobind.h>

#include <deque>
#include <vector>

#include "cpu/base/threads.h"

namespace binding {

namespace nb = nanobind;

// Finds where an array begins. The buffer protocol finds that several times faster than nb::ndarray does.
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
inline bool has_a_handler_raised() {
  const nb::gil_scoped_acquire acquire;
  return PyErr_CheckSignals() != 0;
}

template <typename>
using ArrayOf = nb::handle;

template <typename Operation, typename Job, typename... Buffers>
void run(Operation operation, const Job& job, int workers, const Buffers&... buffers) {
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

// Offers an operation that takes any number of arrays, of which it writes to the last.
template <typename Job>
void offer(nb::module_& module, const char* name, void (*operation)(const Job&, int, void* const*)) {
  module.def(name, [operation](const nb::bytes& packed, int workers, const nb::args& arrays) {
    std::deque<Buffer<const void>> sources;
    std::vector<void*> addresses;
    for (size_t i = 0; i + 1 < arrays.size(); ++i)
      addresses.push_back(const_cast<void*>(sources.emplace_back(arrays[i]).data()));
    const Buffer<void> target(arrays[arrays.size() - 1]);
    addresses.push_back(target.data());
    run(operation, unpacked<Job>(packed), workers, addresses);
  });
}

// Offers the same operation, with the signals' lengths as its first array.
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

using Definition = void (*)(nb::module_&);

inline std::vector<Definition>& definitions() {
  static std::vector<Definition> all;
  return all;
}

struct Offer {
  explicit Offer(Definition define) { definitions().push_back(define); }
};

}  // namespace binding

#define OFFER(kernel) \
  static const binding::Offer kernel##_offer([](auto& module) { binding::offer(module, #kernel, kernel); })

// This also offers "ragged_" and the kernel's name, which takes the signals' lengths first.
#define OFFER_WITH_LENGTHS(kernel)                   \
  OFFER(kernel);                                     \
  static const binding::Offer kernel##_ragged_offer( \
      [](auto& module) { binding::offer_ragged(module, "ragged_" #kernel, kernel); })
