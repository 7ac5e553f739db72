# Defines hotspice_device: the CUDA back end, or a stand-in that says why there is none.
#
# nvcc is called directly. CMake's own CUDA language stops the whole build at any trouble, and knows
# C++20 only from version 3.25.2.
include(toolkit.cmake)

# The same source on the host, for the tests alone.
set(emulation ../tests/cpp/emulation)
add_library(emulated_device STATIC EXCLUDE_FROM_ALL ${emulation}/device.cpp
            ${emulation}/runtime.cpp ${emulation}/threads.cpp)
target_include_directories(emulated_device PRIVATE ${emulation} .)
target_link_libraries(emulated_device PUBLIC hotspice)
if(HOTSPICE_CUDA STREQUAL "EMULATED")
  add_library(hotspice_device ALIAS emulated_device)
  return()
endif()

if(NOT HOTSPICE_CUDA STREQUAL "AUTO" AND NOT HOTSPICE_CUDA)
  set(reason "it was built with HOTSPICE_CUDA=OFF")
else()
  find_working_nvcc()
endif()

if(reason)
  if(HOTSPICE_CUDA AND NOT HOTSPICE_CUDA STREQUAL "AUTO")
    message(FATAL_ERROR "HOTSPICE_CUDA is ${HOTSPICE_CUDA}, but ${reason}")
  endif()
  message(STATUS "Building without CUDA: ${reason}")
  add_library(hotspice_device STATIC no_device.cpp)
  target_compile_definitions(hotspice_device PRIVATE "HOTSPICE_NO_CUDA_REASON=\"${reason}\"")
  target_link_libraries(hotspice_device PUBLIC hotspice)
  return()
endif()
message(STATUS "Building with CUDA for ${architectures}")

set(here "${CMAKE_CURRENT_SOURCE_DIR}")
set(object "${CMAKE_CURRENT_BINARY_DIR}/device.o")
# No fused multiply-adds here either, since code that repeats a computation must round alike: two
# kernels can apply a switch, and pass() and try_rows() in members/neel.hpp both compute a weight.
set(compile ${nvcc_command} -O3 -DNDEBUG --fmad=false --threads=2
    -Xcompiler=-fvisibility=hidden,-Wall,-Wextra,-ffp-contract=off
    "-I${here}" "-I${here}/platform" "-I${here}/../cpp" -c "${here}/device.cu" -o "${object}")
if(HOTSPICE_STRICT)
  list(APPEND compile --Werror=all-warnings -Xcompiler=-Werror
       -Xptxas=--warn-on-spills,--warning-as-error,--verbose)
endif()
set(stand_in "")
if(HOTSPICE_CUDA STREQUAL "AUTO")
  set(stand_in ${host_command} -fPIC -fvisibility=hidden "-I${here}/../cpp"
      -c "${here}/no_device.cpp" -o "${object}")
endif()
configure_file(compile.cmake.in compile.cmake @ONLY)

file(GLOB_RECURSE inputs CONFIGURE_DEPENDS *.cu *.hpp no_device.cpp ../cpp/*.hpp)
add_custom_command(
  OUTPUT "${object}"
  COMMAND "${CMAKE_COMMAND}" -P compile.cmake
  DEPENDS ${inputs} "${CMAKE_CURRENT_BINARY_DIR}/compile.cmake"
  COMMENT "Building the CUDA kernels"
  VERBATIM)
add_library(hotspice_device STATIC "${object}")
set_target_properties(hotspice_device PROPERTIES LINKER_LANGUAGE CXX)
target_link_libraries(hotspice_device PUBLIC hotspice ${cuda_libraries})
