#pragma once

#include <memory>
#include <span>

#include "dynamics/descent/descent.hpp"
#include "dynamics/device.hpp"
#include "dynamics/kmc/neel.hpp"
#include "dynamics/metropolis/loops.hpp"
#include "dynamics/metropolis/metropolis.hpp"
#include "dynamics/metropolis/wolff.hpp"

namespace hotspice {

/// A system with its clock and samplers, on the CPU or on a device. Not safe for concurrent use.
class Simulation {
 public:
  Simulation(System system, uint64_t seed);

  /// The system, for access to its parameters. Its spins and fields may lag behind a device.
  System& parameters() { return system_; }
  const System& parameters() const { return system_; }

  /// The system, after downloading any newer spins from the device.
  System& system();

  /// Sets the spins, and abandons a timed Metropolis attempt that began in the old state.
  void set_spins(std::span<const int8_t> spins);

  /// Sets the seed. Clock::step goes on counting, so not even the old seed repeats a draw.
  void reseed(uint64_t seed);
  /// The same, but the sample keeps its disorder.
  void renew_noise(uint64_t seed);

  Clock& clock() { return clock_; }
  Neel& neel() { return neel_.get(); }
  Descent& descent() { return descent_.get(system_.extent()); }
  Loops& loops() { return loops_.get(); }

  /// Makes later runs use `device`, or the CPU if it is null.
  void set_device(std::unique_ptr<Device> device);
  Device* device() { return device_.get(); }
  /// Null on the CPU.
  const GpuOffer* gpu() const { return device_ ? &device_->offer() : nullptr; }
  void set_hook(SwitchHook hook) { hook_ = std::move(hook); }
  bool has_hook() const { return static_cast<bool>(hook_); }

  /// Works on `run` until it finishes, which returns true, or `slice` ends.
  bool advance(Run& run, Slice& slice);

  /// As PathSelector::choose_members(), for a protocol that starts with this simulation.
  bool choose_members(const Request& request, const JobSize& job, const GpuOffer* gpu);
  /// Takes over the counters and the events of `run` from a MemberBatch.
  void follow(Run& run, const MemberReport& report);

  /// How the latest run was computed, if there has been one.
  const std::optional<PathReport>& last_path() const { return paths_.report(); }
  /// Frees scratch memory, between runs. No result depends on it, but the switching fields of a
  /// rule must be set again.
  void trim();
  /// Runs a request to its end.
  Run complete(const Request& request);

  /// Throws what running `request` would throw, under conditions that have yet to be set.
  void check(const Request& request, bool uniform_temperature, bool applied_field) const;

  /// The mean of the magnets' unit vectors.
  Vector3 magnetisation();

  /// The mean of the magnets' moment vectors [A m^2].
  Vector3 mean_moment();

  /// As total_energy() [J].
  double energy();

 private:
  void dispatch(Stepper& stepper);
  void advance_as_member(Stepper& stepper);

  System system_;
  Clock clock_;
  SwitchHook hook_;
  std::unique_ptr<Device> device_;
  std::unique_ptr<MemberBatch> batch_;  ///< of the device, with this as its only member
  bool running_ = false;

  PathSelector paths_;
  Lazy<Neel> neel_;
  Lazy<Metropolis> metropolis_;
  Lazy<Descent> descent_;
  Lazy<Wolff> wolff_;
  Lazy<Loops> loops_;
};

}  // namespace hotspice
