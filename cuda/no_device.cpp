// Linked in place of cuda/ when the build has no CUDA.
#include <stdexcept>

#include "dynamics/device.hpp"

namespace hotspice {

int gpu_count() { return 0; }

std::string cuda_obstacle(int /*gpu*/) {
  return "this build has no CUDA support: " HOTSPICE_NO_CUDA_REASON;
}

std::unique_ptr<Device> make_cuda_device(int gpu, bool /*required*/) {
  throw std::runtime_error(cuda_obstacle(gpu));
}

}  // namespace hotspice
