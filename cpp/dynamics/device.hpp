#pragma once

#include <memory>
#include <string>

#include "dynamics/member_batch.hpp"
#include "dynamics/stepper.hpp"

namespace hotspice {

/// An accelerator that runs Neel and Metropolis dynamics on its own copy of a system.
/// Each call first uploads whatever has changed on the host.
class Device {
 public:
  struct Sums {
    Vector3 spin;   ///< as System::spin_sum()
    double energy;  ///< [J], as total_energy() but for self_energy()
  };

  explicit Device(GpuOffer offer) : offer_(offer) {}
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  virtual ~Device() = default;

  const GpuOffer& offer() const { return offer_; }

  /// A batch for this system or for copies of it. It may outlive the device.
  virtual std::unique_ptr<MemberBatch> make_batch() = 0;

  /// Works on the stepper's run, with kernels over the whole array. Returns early if it leaves a
  /// timed batch on the clock, for the host to finish.
  virtual void advance(Stepper& stepper) = 0;

  /// Whether the device has switched magnets that the host has not seen.
  virtual bool ahead() const = 0;

  /// Copies the spins to the host.
  virtual void download(System& system) = 0;

  virtual Sums sums(System& system) = 0;

 private:
  GpuOffer offer_;
};

// The functions below start CUDA, after which a forked child can no longer use it.

/// The number of visible GPUs; 0 if CUDA does not work.
int gpu_count();

/// Why our kernels do not run on GPU number `gpu`, or an empty string if they do.
std::string cuda_obstacle(int gpu = 0);

/// A Device on GPU number `gpu`. Throws std::runtime_error with cuda_obstacle() if it is unusable.
/// One that is not `required` serves only the runs that it is estimated to win, and is not tested.
std::unique_ptr<Device> make_cuda_device(int gpu = 0, bool required = true);

}  // namespace hotspice
