#pragma once

#include <stdexcept>
#include <vector>

#include "lattice/lattice.hpp"
#include "physics/site_arrays.hpp"

namespace hotspice {

/// One magnetostatic term: dumbbells if `lengths` is given, else dipoles.
struct PairModel {
  double prefactor = 1;
  double exponent = -3;
  double cutoff = kInfinity;    ///< [m]
  double inertia = 0;           ///< of the second-order correction [m^2]
  std::vector<double> lengths;  ///< between the charges, per site of the cell [m]
  double test_length = 0;       ///< between the test charges of E_perp [m]; 0 for `lengths`

  /// [m^2]. Pairs at the cut-off count, however they round.
  double squared_cutoff() const { return cutoff * cutoff * (1 + 1e-9); }
  bool operator==(const PairModel&) const = default;
};

/// The coupling of one field component of site `target` to site `source`, against their separation.
class PairLaw {
 public:
  PairLaw(const Lattice& lattice, const PairModel& model, int target, int component, int source)
      : model_(model),
        own_(target == source),
        rise_(lattice.rise(source, target)),
        target_axis_(lattice.axis(target, component)),
        source_axis_(lattice.axis(source)) {
    contact2_ = contact(lattice) * contact(lattice);
    cutoff2_ = model.squared_cutoff();
    if (model.lengths.empty()) return;
    const bool own_length = component == kAlong || model.test_length == 0;
    const double spread = own_length ? model.lengths[target] : model.test_length;
    target_ = {target_axis_ * (spread / 2), model.lengths[target]};
    source_ = {source_axis_ * (model.lengths[source] / 2), model.lengths[source]};
  }

  /// K [J/(A m^2)^2] with the target at `plan` [m] from the source, as seen from above. A magnet
  /// does not act on itself.
  double operator()(Vector2 plan) const {
    const Vector3 r{plan.x, plan.y, rise_};
    const double r2 = dot(r, r);
    if (r2 <= contact2_) {
      if (own_) return 0;
      refuse_coincidence();
    }
    if (r2 > cutoff2_) return 0;
    if (model_.lengths.empty()) {
      return model_.prefactor *
             dipole_coupling(target_axis_, source_axis_, r, model_.inertia, model_.exponent);
    }
    const double coupling = dumbbell_coupling(target_, source_, r);
    if (!std::isfinite(coupling)) {
      throw std::invalid_argument(
          "the charges of two dumbbells coincide; shorten d or small_d, or widen the lattice");
    }
    return model_.prefactor * coupling;
  }

  /// The distance [m] within which two magnets count as being in one place.
  static double contact(const Lattice& lattice) {
    return 1e-12 * smaller(lattice.period.x, lattice.period.y);
  }
  [[noreturn]] static void refuse_coincidence() {
    throw std::invalid_argument("two magnets coincide; every magnet needs its own position");
  }

  const PairModel& model() const { return model_; }

 private:
  const PairModel& model_;
  bool own_;
  double rise_, contact2_, cutoff2_;
  Vector3 target_axis_, source_axis_;
  Dumbbell target_{}, source_{};
};

}  // namespace hotspice
