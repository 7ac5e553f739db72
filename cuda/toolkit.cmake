# Finds nvcc and tries it, without ever stopping the build.

# Runs a command, and sets `output`. If it fails, sets `reason` to text that fits in a C++ string.
function(try_command failure)
  execute_process(COMMAND ${ARGN} WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
                  RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
  set(output "${output}" PARENT_SCOPE)
  if(status EQUAL 0)
    return()
  endif()
  string(REGEX MATCH "(error|fatal|undefined)[^\n]*" complaint "${output}")
  if(NOT complaint)
    set(complaint "${status} ${output}")
  endif()
  string(REGEX REPLACE "[^A-Za-z0-9 .,:+/_-]" " " complaint "${complaint}")
  string(SUBSTRING "${complaint}" 0 200 complaint)
  set(reason "${failure}: ${complaint}" PARENT_SCOPE)
endfunction()

# Sets `result` to the first argument that is not empty.
function(first_given result)
  set(given ${ARGN} "")
  list(POP_FRONT given first)
  set(${result} "${first}" PARENT_SCOPE)
endfunction()

# Sets `architectures`, in the notation of CMAKE_CUDA_ARCHITECTURES, and nvcc's `target_flags`.
function(choose_architectures nvcc)
  set(architectures ${CMAKE_CUDA_ARCHITECTURES})
  if("${architectures}" STREQUAL "")
    set(architectures $ENV{CUDAARCHS})
  endif()
  if("${architectures}" STREQUAL "")
    # Machine code for each family that this nvcc knows. PTX runs only on its own architecture and
    # later ones: that of the oldest serves those in between, and that of the newest those to come.
    execute_process(COMMAND "${nvcc}" --list-gpu-code OUTPUT_VARIABLE known ERROR_QUIET)
    foreach(number 75 80 86 89 90 100 120)
      if(known MATCHES "sm_${number}\n")
        list(APPEND architectures ${number}-real)
      endif()
    endforeach()
    if(architectures)
      list(GET architectures 0 -1 portable)
      list(TRANSFORM portable REPLACE real virtual)
      list(APPEND architectures ${portable})
      list(REMOVE_DUPLICATES architectures)
    endif()
  endif()

  set(flags "")
  foreach(entry IN LISTS architectures)
    if(entry MATCHES "^([0-9]+[af]?)(-real|-virtual)?$")
      set(target -gencode=arch=compute_${CMAKE_MATCH_1})
      if(NOT "${CMAKE_MATCH_2}" STREQUAL "-virtual")
        list(APPEND flags ${target},code=sm_${CMAKE_MATCH_1})
      endif()
      if(NOT "${CMAKE_MATCH_2}" STREQUAL "-real")
        list(APPEND flags ${target},code=compute_${CMAKE_MATCH_1})
      endif()
    elseif(entry)
      list(APPEND flags -arch=${entry})  # native, all or all-major
    endif()
  endforeach()
  set(architectures "${architectures}" PARENT_SCOPE)
  set(target_flags "${flags}" PARENT_SCOPE)
endfunction()

macro(give_up_on_trouble)
  if(reason)
    set(reason "${reason}" PARENT_SCOPE)
    return()
  endif()
endmacro()

# Sets `reason` if CUDA cannot be built. Otherwise sets `nvcc_command`, `host_command`,
# `architectures` and `cuda_libraries`.
function(find_working_nvcc)
  first_given(nvcc "${CMAKE_CUDA_COMPILER}" "$ENV{CUDACXX}")
  if(NOT nvcc)
    unset(nvcc)
    find_program(nvcc nvcc NO_CACHE HINTS ENV CUDA_PATH ENV CUDA_HOME PATH_SUFFIXES bin)
  endif()
  if(NOT nvcc)
    set(reason "nvcc was not found when it was built")
  elseif(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
    set(reason "the CUDA back end is built on Linux only")
  endif()
  give_up_on_trouble()

  choose_architectures("${nvcc}")
  first_given(host "${CMAKE_CUDA_HOST_COMPILER}" "$ENV{CUDAHOSTCXX}" "${CMAKE_CXX_COMPILER}")
  separate_arguments(user_flags UNIX_COMMAND "${CMAKE_CUDA_FLAGS} $ENV{CUDAFLAGS}")
  set(nvcc_command "${nvcc}" -std=c++20 -ccbin "${host}" -Xcompiler=-fPIC ${target_flags} ${user_flags})
  separate_arguments(user_flags UNIX_COMMAND "${CMAKE_CXX_COMPILER_ARG1} ${CMAKE_CXX_FLAGS}")
  set(host_command "${CMAKE_CXX_COMPILER}" ${user_flags} -std=c++20)

  # The second file makes sure that both compilers use one standard library.
  file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/probe.cu" [[
    #include <chrono>
    #include <span>
    #include <string>
    __global__ void kernel(const __grid_constant__ int) {}
    void probe(std::string text) { kernel<<<1, 1>>>(std::stoi(text + text)); }
  ]])
  file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/probe_main.cpp" [[
    #include <string>
    void probe(std::string);
    int main() { probe("1"); }
  ]])
  try_command("nvcc could not compile C++20 for these architectures with the host compiler"
              ${nvcc_command} -c probe.cu -o probe.o)
  give_up_on_trouble()

  try_command("nvcc could not name its libraries" ${nvcc_command} --dryrun probe.o -o probe)
  string(REGEX MATCH "LIBRARIES=[^\n]*" line "${output}")
  separate_arguments(folders UNIX_COMMAND "${line}")
  list(FILTER folders INCLUDE REGEX "^-L")
  list(TRANSFORM folders REPLACE "^-L" "")
  # The toolkit from PyPI names lib64, and has lib.
  list(TRANSFORM folders REPLACE "lib64$" "lib" OUTPUT_VARIABLE others)
  find_library(runtime libcudart_static.a NO_CACHE HINTS ${folders} ${others})
  if(NOT reason AND NOT runtime)
    set(reason "the CUDA toolkit has no libcudart_static.a")
  endif()
  give_up_on_trouble()

  set(cuda_libraries "${runtime}" -ldl -lrt -pthread)
  separate_arguments(user_flags UNIX_COMMAND "${CMAKE_EXE_LINKER_FLAGS}")
  try_command("the output of nvcc could not be linked"
              ${host_command} ${user_flags} probe_main.cpp probe.o ${cuda_libraries} -o probe)
  give_up_on_trouble()
  foreach(name nvcc_command host_command architectures cuda_libraries)
    set(${name} "${${name}}" PARENT_SCOPE)
  endforeach()
endfunction()
