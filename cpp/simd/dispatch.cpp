#include "simd/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>

namespace hotspice {

namespace baseline {
extern const Kernels kernels;
}
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}

std::vector<const Kernels*> usable_kernels() {
  std::vector<const Kernels*> usable;
#ifdef HOTSPICE_X86_KERNELS
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
    usable.push_back(&avx512::kernels);
  }
  if (__builtin_cpu_supports("avx2")) usable.push_back(&avx2::kernels);
#endif
  usable.push_back(&baseline::kernels);
  return usable;
}

const Kernels& choose_kernels(std::string name) {
  const char* requested = std::getenv("HOTSPICE_SIMD");  // NOLINT(concurrency-mt-unsafe)
  if (name.empty() && requested != nullptr) name = requested;
  std::string names;
  for (const Kernels* kernels : usable_kernels()) {
    if (name.empty() || name == kernels->name) return *kernels;
    names += (names.empty() ? "" : ", ") + std::string(kernels->name);
  }
  throw std::invalid_argument("the instruction set '" + name +
                              "' (HOTSPICE_SIMD) is not one this machine runs; choose from " +
                              names);
}

}  // namespace hotspice
