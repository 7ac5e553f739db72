#pragma once

#include <memory>
#include <string>

#include "dynamics/run.hpp"

namespace hotspice {

/// An accelerator that runs Neel and Metropolis dynamics on its own copy of a system.
/// Each call first uploads whatever has changed on the host.
class Device {
 public:
  struct Sums {
    Vector2 spin;   ///< as System::spin_sum()
    double energy;  ///< [J], as total_energy() but for self_energy()
  };

  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  virtual ~Device() = default;

  virtual void advance(Stepper& stepper) = 0;

  /// Whether the device has switched magnets that the host has not seen.
  virtual bool ahead() const = 0;

  /// Copies the spins to the host.
  virtual void download(System& system) = 0;

  virtual Sums sums(System& system) = 0;
};

/// Why no GPU can be used, or an empty string if one can.
std::string cuda_obstacle();

/// Throws std::runtime_error, with the obstacle, if there is no usable GPU.
std::unique_ptr<Device> make_cuda_device();

}  // namespace hotspice
