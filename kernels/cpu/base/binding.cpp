// The Python module. It has every kernel that a file has offered through binding.h.
#include "cpu/base/binding.h"

#include "cpu/base/shuffles.h"

namespace nb = nanobind;

namespace {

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
  nb::list swapped_lanes;
  for (int lane = 0; lane < LANES; ++lane) swapped_lanes.append(swapped(lane));
  module.attr("SWAPPED_LANES") = swapped_lanes;
  module.def("instruction_sets", instruction_sets);
  for (const binding::Definition define : binding::definitions()) define(module);
}
