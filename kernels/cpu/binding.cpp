// The Python module. Its caller has checked the arrays against the packed description that it passes.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "operations.h"

namespace nb = nanobind;

namespace {

using Source = nb::ndarray<nb::ro, nb::device::cpu>;
using Target = nb::ndarray<nb::device::cpu>;

template <typename Description>
Description unpack(const nb::bytes& packed) {
  Description description;
  if (packed.size() != sizeof description)
    throw nb::value_error("gpudsp's extension is out of date: reinstall gpudsp");
  std::memcpy(&description, packed.c_str(), sizeof description);
  return description;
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
  module.def("instruction_sets", instruction_sets);
  module.def("transform", [](const nb::bytes& packed, Source source, Target target, int workers) {
    const Schedule schedule = unpack<Schedule>(packed);
    const nb::gil_scoped_release release;
    transform(schedule, static_cast<const Real*>(source.data()), static_cast<Real*>(target.data()), workers);
  });
  module.def("stft", [](const nb::bytes& packed, Source signals, Target spectra, int workers) {
    const Stft job = unpack<Stft>(packed);
    const nb::gil_scoped_release release;
    stft(job, signals.data(), static_cast<Real*>(spectra.data()), workers);
  });
}
