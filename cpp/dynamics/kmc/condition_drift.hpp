#pragma once

#include <vector>

#include "field/system.hpp"

namespace hotspice {

/// Measures how far the magnets' energies have drifted from a reference, so that RateScaling can
/// drop factors that were learnt under other conditions. Magnets that are pinned or at T = 0 count
/// as having no energies, because their rates need no scaling.
class ConditionDrift {
 public:
  /// Per site: its barrier [kT], its strongest coupling [kT], and its moment [kT/T].
  static constexpr size_t kEnergies = 3;

  struct Reference {
    std::vector<double> energies;
    std::vector<double> fields;  ///< along and across [T], per site or else for the first row
  };
  const Reference& reference() const { return reference_; }

  /// Loads a saved reference. Throws unless its sizes fit `extent`.
  void restore(Reference reference, const Extent& extent);

  /// The largest change [kT] of any magnet's barrier, coupling or Zeeman energy since the
  /// reference; infinite without one. `coupling` [J] is LocalEnvironment::strongest(). A new
  /// uniform field costs no pass over the magnets.
  double distance(const System& system, double coupling);

  /// Takes the present energies and fields as the reference. Call distance() first.
  void reset_reference(const System& system, double coupling);

 private:
  void compare_energies(const System& system, double coupling);

  Reference reference_;
  Stamp stamp_;                ///< of the parameters behind the three values below
  double moved_ = 0;           ///< largest change of a barrier or a coupling [kT]
  double moment_moved_ = 0;    ///< largest change of a moment [kT/T]
  double largest_moment_ = 0;  ///< at present [kT/T]
};

}  // namespace hotspice
