// Linked in place of cuda/ when the build has no CUDA.
#include <stdexcept>

#include "dynamics/device.hpp"

namespace hotspice {

std::string cuda_obstacle() { return "this build has no CUDA support: " HOTSPICE_NO_CUDA_REASON; }

std::unique_ptr<Device> make_cuda_device() { throw std::runtime_error(cuda_obstacle()); }

}  // namespace hotspice
