#pragma once

#include <vector>

#include "field/coupling.hpp"
#include "field/table/coupling_table.hpp"

namespace hotspice {

/// The pending switches, whose far field is not yet in the sums. A magnet that switches back leaves
/// the list.
class PendingList {
 public:
  /// Requires an empty list. `computes_pairs` enables sum_by_law(), if the coupling has a
  /// dipole_law().
  void configure(const Coupling& coupling, bool computes_pairs);

  /// Records a moment that changed by `change` [A m^2]. Returns true if that cancelled the magnet's
  /// pending switch.
  bool toggle(Site site, double change);
  void clear();

  /// Multiplies every pending change of moment.
  void scale(double factor);

  int size() const { return static_cast<int>(changes_.size()); }
  int index(int slot) const { return indices_[slot]; }
  double change(int slot) const { return changes_[slot]; }
  const std::optional<DipoleLaw>& law() const { return law_; }

  /// The residual [T] along and across `site`: the sums of K times the change of moment over the
  /// pending switches outside `window`. `across` may be null.
  Vector2 sum(const Kernels& kernels, const CouplingTable& along, const CouplingTable* across,
              const Window& window, Site site) const;

  /// The residual [T] along x and y, computed from the dipole law with no table.
  Vector2 sum_by_law(const Kernels& kernels, const Window& window, Site site, int threads) const;

 private:
  template <class Visit>
  void for_each_column(const Visit& visit);

  const Lattice* lattice_ = nullptr;
  ptrdiff_t source_stride_ = 0;
  std::optional<DipoleLaw> law_;
  std::vector<int> slots_;  ///< per site, its place in the list, or -1

  // Per pending switch, in the layouts of ResidualSum and DipoleList.
  PaddedVector<int> rows_, cells_, offsets_, indices_;
  PaddedVector<double> changes_, x_, y_, moment_x_, moment_y_;
};

}  // namespace hotspice
