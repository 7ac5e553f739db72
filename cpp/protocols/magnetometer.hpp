#pragma once

#include <span>
#include <vector>

#include "dynamics/stepper.hpp"

namespace hotspice {

/// Averages the total moment [A m^2] over the time of one run, by replaying its events.
class Magnetometer {
 public:
  void begin(System& system) {
    spins_.assign(system.spins().begin(), system.spins().end());
    moment_ = system.moment_sum();
    integral_ = {};
    last_ = 0;
  }

  void follow(const System& system, std::span<const Event> events) {
    for (const Event& event : events) {
      integrate_until(event.elapsed);
      const Site site = system.extent().site(event.site);
      spins_[event.site] = static_cast<int8_t>(-spins_[event.site]);
      const double change = 2 * spins_[event.site] * system.moment()[site];
      moment_ = moment_ + system.lattice().axis(system.extent().sublattice(site.column)) * change;
    }
  }

  /// The mean total moment [A m^2] over the `elapsed` [s] that the run took.
  Vector3 mean(double elapsed) {
    integrate_until(elapsed);
    return elapsed > 0 ? integral_ / elapsed : moment_;
  }

 private:
  void integrate_until(double time) {
    integral_ = integral_ + moment_ * (time - last_);
    last_ = time;
  }

  std::vector<int8_t> spins_;
  Vector3 moment_{}, integral_{};
  double last_ = 0;
};

}  // namespace hotspice
