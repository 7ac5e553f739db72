#pragma once

#include <vector>

#include "field/coupling.hpp"
#include "field/table/coupling_table.hpp"

namespace hotspice {

/// The switches whose far field is still residual. Switching back cancels the debt.
class PendingList {
 public:
  /// For an empty list. With `by_law`, sums compute Coupling::dipole_law() and read no table.
  void configure(const Coupling& coupling, bool by_law);

  /// Accounts for a moment that changed by `change` [A m^2]. Returns whether that cancelled a debt.
  bool toggle(Site site, double change);
  void clear();

  /// Multiplies every pending change of moment.
  void scale(double factor);

  int size() const { return static_cast<int>(changes_.size()); }
  int index(int slot) const { return indices_[slot]; }
  double change(int slot) const { return changes_[slot]; }
  const std::optional<DipoleLaw>& law() const { return law_; }

  /// The sums of K mu [T] at `site`, over the switches outside `window`. `across` may be null.
  Vector2 sum(const Kernels& kernels, const CouplingTable& along, const CouplingTable* across,
              const Window& window, Site site) const;

  /// The same along x and y, by the law.
  Vector2 sum_by_law(const Kernels& kernels, const Window& window, Site site, int threads) const;

 private:
  template <class Visit>
  void for_each_column(const Visit& visit);

  const Lattice* lattice_ = nullptr;
  ptrdiff_t source_stride_ = 0;
  std::optional<DipoleLaw> law_;
  std::vector<int> slots_;  ///< per site, its place in the list, or -1

  // In the layouts of ResidualSum and DipoleList.
  PaddedVector<int> rows_, cells_, offsets_, indices_;
  PaddedVector<double> changes_, x_, y_, moment_x_, moment_y_;
};

}  // namespace hotspice
