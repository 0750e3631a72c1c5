cmake_minimum_required(VERSION 3.18)
project(gpudsp LANGUAGES NONE)

# NVRTC compiles the CUDA kernels on the user's machine, so their source ships.
install(DIRECTORY kernels/common kernels/cuda DESTINATION gpudsp/kernels)

# Without a compiler the numpy backend serves. With one, any failure below fails the install.
include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler: gpudsp is installed without its native backend.")
  return()
endif()
enable_language(CXX)
if(MSVC)
  message(WARNING "The native backend needs GCC or Clang vector types: gpudsp is installed without it.")
  return()
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE SOURCES CONFIGURE_DEPENDS kernels/cpu/*.cpp)
# The tables of kernels/cpu/precise are computed in double precision, whichever precision they serve.
set(SOURCES_double ${SOURCES})
list(FILTER SOURCES EXCLUDE REGEX /kernels/cpu/precise/)
set(SOURCES_float ${SOURCES})

# A wheel for other machines needs every instruction set. An install from source needs only this machine's.
if(DEFINED ENV{CIBUILDWHEEL} OR DEFINED ENV{GPUDSP_EVERY_ISA} OR CMAKE_CROSSCOMPILING)
  set(FOR_ANY_MACHINE ON)
endif()

function(check_this_machine_runs result feature)
  include(CheckCXXSourceRuns)
  if(FOR_ANY_MACHINE)
    set(${result} ON PARENT_SCOPE)
  else()
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"${feature}\"); }" ${result})
  endif()
endfunction()

# pip builds in a new folder each time. So the modules are kept in the checkout, under a hash of all that makes them.
if(SKBUILD AND NOT FOR_ANY_MACHINE)
  file(GLOB_RECURSE INPUTS kernels/cpu/* kernels/common/*)
  list(APPEND INPUTS ${CMAKE_CURRENT_LIST_FILE})
  set(FINGERPRINT "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} ${CMAKE_CXX_FLAGS} ${CMAKE_BUILD_TYPE}")
  string(APPEND FINGERPRINT " ${NB_SUFFIX} ${nanobind_VERSION}")
  foreach(input ${INPUTS})
    file(SHA256 ${input} hash)
    string(APPEND FINGERPRINT ${hash})
  endforeach()
  string(SHA256 FINGERPRINT "${FINGERPRINT}")
  set(KEPT ${PROJECT_SOURCE_DIR}/build/kept/${FINGERPRINT})
  execute_process(COMMAND ${CMAKE_COMMAND} -E make_directory ${KEPT} RESULT_VARIABLE IS_READ_ONLY ERROR_QUIET)
  if(IS_READ_ONLY)
    unset(KEPT)
  endif()
endif()

# One module per instruction set and precision. Apart, the linker can never hand a baseline caller
# the AVX copy of an inline function.
function(add_kernels isa vector_bytes)
  foreach(real float double)
    set(module ${isa}_${real})
    set(kept ${KEPT}/${module}${NB_SUFFIX})
    if(KEPT AND EXISTS ${kept})
      install(PROGRAMS ${kept} DESTINATION _gpudsp_native)
      continue()
    endif()
    nanobind_add_module(${module} NOMINSIZE ${SOURCES_${real}})
    if(KEPT)
      add_custom_command(TARGET ${module} POST_BUILD
        COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:${module}> ${kept}.partial
        COMMAND ${CMAKE_COMMAND} -E rename ${kept}.partial ${kept})
    endif()
    # One translation unit parses the standard headers once, which halves the build.
    set_target_properties(${module} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_compile_features(${module} PRIVATE cxx_std_17)
    target_include_directories(${module} PRIVATE kernels)
    target_compile_definitions(${module} PRIVATE MODULE=${module} REAL=${real} VECTOR_BYTES=${vector_bytes})
    target_compile_options(${module} PRIVATE
      -Wall -Wextra -Wno-psabi -ffp-contract=fast -fno-math-errno -fno-strict-aliasing ${ARGN})
    # Beside a wider instruction set, this one serves only short rows, and a copy of the install on another machine.
    if(NOT FOR_ANY_MACHINE AND NOT isa STREQUAL WIDEST)
      target_compile_options(${module} PRIVATE -O2)
    endif()
    # By default GCC keeps structs of several vectors on the stack, and copies them 16 bytes at a time.
    target_compile_options(${module} PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=sra-max-scalarization-size-Ospeed=8192>)
    target_link_libraries(${module} PRIVATE Threads::Threads)
    # Outside the package, so that Python started in a checkout still finds the installed build.
    install(TARGETS ${module} LIBRARY DESTINATION _gpudsp_native)
  endforeach()
endfunction()

nanobind_add_module(pool kernels/memory/pool.cpp)
target_link_libraries(pool PRIVATE Python::NumPy)
install(TARGETS pool LIBRARY DESTINATION _gpudsp_native)

set(WIDEST baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" TARGETS_X86_64)
if(TARGETS_X86_64)
  # Otherwise GCC copies a Point in 16-byte pieces, and the whole vector's next load waits for them.
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-mmove-max=256 HAS_MOVE_MAX)
  if(HAS_MOVE_MAX)
    set(AVX2_COPIES -mmove-max=256 -mstore-max=256)
    set(AVX512_COPIES -mmove-max=512 -mstore-max=512)
  endif()
  check_this_machine_runs(RUNS_AVX2 avx2)
  check_this_machine_runs(RUNS_AVX512 avx512vl)
  if(RUNS_AVX512)
    set(WIDEST avx512)
  elseif(RUNS_AVX2)
    set(WIDEST avx2)
  endif()
endif()

add_kernels(baseline 16)
if(RUNS_AVX2)
  add_kernels(avx2 32 -mavx2 -mfma ${AVX2_COPIES})
endif()
if(RUNS_AVX512)
  add_kernels(avx512 64 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw -mprefer-vector-width=512
    ${AVX512_COPIES})
endif()
