// The built-in energy terms, by their settings.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/grid.hpp"
#include "field/system.hpp"

namespace hotspice {

enum class TermKind : uint8_t {
  kZeeman,     ///< magnitude [T], angle [rad], tilt [rad]
  kExchange,   ///< J [J]
  kDipoles,    ///< prefactor, exponent, cut-off [m]
  kDumbbells,  ///< prefactor, length over the unit cell [m], length of the test dumbbell [m]
  kListed,     ///< lists of two grid indices and two energies [J]; the magnets and cells
};

/// The default distance [m] between a dumbbell's charges, if neither the user nor an island sets
/// it.
constexpr double kUsualDumbbell = 200e-9;

struct BuiltInTerm {
  /// Throws unless `settings` has the entries that its kind lists.
  BuiltInTerm(std::string name, TermKind kind, std::vector<Value> settings);

  bool magnetostatic() const { return kind == TermKind::kDipoles || kind == TermKind::kDumbbells; }

  /// The pair law of a magnetostatic term. `inertia` [m^2] is that of the second-order correction.
  /// Dumbbells of length 0 take the lengths of the islands.
  PairModel pair_model(const Lattice& lattice, const Grid& grid, double inertia) const;

  std::shared_ptr<const ListedCouplings> listed_couplings(const Extent& extent,
                                                          const Grid& grid) const;

  std::string name;
  TermKind kind;
  std::vector<Value> settings;
};

/// Projects a field on the axes of the magnets. Out of plane it is upright, whatever its angles.
void apply_field(System& system, const Grid& grid, const Value& magnitude, const Value& angle,
                 const Value& tilt);

}  // namespace hotspice
