#pragma once

#include <vector>

#include "field/system.hpp"

namespace hotspice {

/// The energies of each magnet at some moment, to tell how far they have moved since. Magnets that
/// are pinned or at T = 0 count as having none: no rate of theirs needs to be slowed.
class ConditionDrift {
 public:
  /// Per site: its barrier [kT], its strongest coupling [kT], and its moment [kT/T].
  static constexpr size_t kEnergies = 3;

  struct Reference {
    std::vector<double> energies;
    std::vector<double> fields;  ///< along and across [T], per site or else for the first row
  };
  const Reference& reference() const { return reference_; }

  /// Throws unless it fits the array.
  void restore(Reference reference, const Extent& extent);

  /// The furthest that any magnet has moved [kT]; infinite without a reference. `coupling` is
  /// the strongest at the largest moment [J]. A new uniform field costs no pass over the magnets.
  double distance(const System& system, double coupling);

  /// Makes the present the reference. Call distance() first.
  void reset_reference(const System& system, double coupling);

 private:
  void compare_energies(const System& system, double coupling);

  Reference reference_;
  Stamp stamp_;                ///< of the three below
  double moved_ = 0;           ///< barriers and couplings [kT]
  double moment_moved_ = 0;    ///< [kT/T]
  double largest_moment_ = 0;  ///< [kT/T]
};

}  // namespace hotspice
