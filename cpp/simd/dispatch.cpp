#include "simd/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>

#ifdef HOTSPICE_X86_KERNELS
#include <cpuid.h>
#endif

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

namespace {

/// Asks the processor itself: __builtin_cpu_supports needs a library that Clang on Windows lacks.
std::vector<const Kernels*> detect_kernels() {
  std::vector<const Kernels*> usable;
#ifdef HOTSPICE_X86_KERNELS
  unsigned a = 0, b = 0, c = 0, d = 0;
  const auto all_of = [](unsigned word, unsigned bits) { return (word & bits) == bits; };
  if (__get_cpuid(1, &a, &b, &c, &d) != 0 && all_of(c, bit_OSXSAVE | bit_AVX | bit_FMA) &&
      __get_cpuid_count(7, 0, &a, &b, &c, &d) != 0) {
    // The operating system must also save the wider registers.
    constexpr unsigned kYmmState = 0x06, kZmmState = 0xE6;
    unsigned saved = 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (all_of(saved, kZmmState) &&
        all_of(b, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL)) {
      usable.push_back(&avx512::kernels);
    }
    if (all_of(saved, kYmmState) && all_of(b, bit_AVX2)) usable.push_back(&avx2::kernels);
  }
#endif
  usable.push_back(&baseline::kernels);
  return usable;
}

}  // namespace

std::vector<const Kernels*> usable_kernels() {
  static const std::vector<const Kernels*> usable = detect_kernels();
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
