#pragma once

#include <string>
#include <vector>

#include "simd/kernels.hpp"

namespace hotspice {

/// The instruction sets that this build and this CPU can run, widest first.
std::vector<const Kernels*> usable_kernels();

/// The set called `name`; if that is empty, the one in HOTSPICE_SIMD, or else the widest.
const Kernels& choose_kernels(std::string name = "");

}  // namespace hotspice
