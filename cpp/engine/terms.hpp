// The built-in energy terms, by their settings.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/grid.hpp"
#include "field/system.hpp"

namespace hotspice {

enum class TermKind : uint8_t {
  kZeeman,     ///< magnitude [T], angle [rad]
  kExchange,   ///< J [J]
  kDipoles,    ///< prefactor, exponent, cut-off [m]
  kDumbbells,  ///< prefactor, length over the unit cell [m], length of the test dumbbell [m]
};

struct BuiltInTerm {
  /// Throws unless `settings` has the entries that its kind lists.
  BuiltInTerm(std::string name, TermKind kind, std::vector<Value> settings);

  bool magnetostatic() const { return kind == TermKind::kDipoles || kind == TermKind::kDumbbells; }

  /// For magnetostatic terms. `inertia` [m^2] is that of the second-order correction.
  PairModel pair_model(const Grid& grid, double inertia) const;

  std::string name;
  TermKind kind;
  std::vector<Value> settings;
};

/// Projects a field on the axes of the magnets. Out of plane, `angle` has no effect.
void apply_field(System& system, const Grid& grid, const Value& magnitude, const Value& angle);

}  // namespace hotspice
