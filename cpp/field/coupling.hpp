#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "field/cloud/tree_bound.hpp"
#include "field/convolution.hpp"
#include "field/coupling_table.hpp"
#include "field/owed_bound.hpp"

namespace hotspice {

/// Everything that follows from a lattice and its magnetostatic terms alone. Parts are built when
/// first needed, and threads may share one object.
///
/// `components` is 1 for the field along the axes, and 2 to include the one across them.
class Coupling {
 public:
  Coupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
           const Kernels& kernels, int threads);

  /// An estimate of the memory for tables and transforms [bytes].
  static double bytes_needed(const Extent& extent, int components, bool scattered);

  const Extent& extent() const { return lattice_->extent; }

  /// Null unless the magnets are scattered. Windows then count spacings, and not cells.
  const Cloud* cloud() const { return scattered_ ? cloud_.get() : nullptr; }

  /// The same, or that which has filled the table; null if the fields are exact to rounding.
  const Cloud* mesh() const {
    return scattered_ || lattice_->boundary == Boundary::kEwald ? cloud_.get() : nullptr;
  }
  std::shared_ptr<const TreeStamps> tree_stamps(int reach) const;

  /// Throws if that is too large, which it can be only beside a cloud. Only a GPU then needs it.
  const CouplingTable& table(int component) const;

  /// K along the axes, of two sites, or of a site of the cell with its own images.
  double between(Site site, Site other) const;
  double self_coupling(int q) const;

  const RangeProfile& profile(int components) const;
  std::shared_ptr<const BoundStamps> stamps(int reach, int components) const;

  /// How many unbroken runs of sites a window has, and how many sites.
  struct Patch {
    double rows, sites;
    bool covers_all;
  };
  Patch patch(int reach) const;

  Window window(int reach) const { return Window::around(extent(), reach); }
  bool has_cutoff() const;
  const Lattice& lattice() const { return *lattice_; }

  /// The law behind the table, if that is of plain dipoles on a flat lattice with no images.
  std::optional<DipoleLaw> dipole_law() const;

  /// Adds to `field` what a change of `moment` [A m^2] at `site` causes within `window`.
  void add_source(const CouplingTable& table, const Window& window, Site site, double moment,
                  double* field, int threads) const;

  /// Replaces the signed moments [A m^2] in fields[0] by the sums of K times them, per component.
  void convolve(std::span<double* const> fields, PaddedVector<double>& work, int threads) const;

  /// Estimated times [ns] of add_source() and convolve(). They do not depend on the machine or the
  /// thread count, so neither does any choice based on them.
  double source_cost(int reach, int components) const;
  double convolution_cost(int components) const { return convolution_costs_[components - 1]; }

 private:
  RangeProfile cloud_profile() const;
  double strongest(int dy, int dx, std::span<const CouplingTable* const> tables) const;
  std::vector<const CouplingTable*> tables(int components) const;

  std::shared_ptr<const Lattice> lattice_;
  std::vector<PairModel> models_;
  const Kernels& kernels_;
  int threads_;
  double convolution_costs_[2];
  std::unique_ptr<Cloud> cloud_;  ///< also for filling a small table with all images
  bool scattered_ = false;
  std::optional<Convolution> convolution_;  ///< absent where a direct sum is quicker

  mutable std::recursive_mutex building_;
  mutable std::optional<CouplingTable> tables_[2];
  mutable std::optional<Convolution::Spectrum> spectra_[2];
  mutable std::optional<RangeProfile> profiles_[2];
  mutable std::map<std::pair<int, int>, std::shared_ptr<const BoundStamps>> stamps_;
  mutable std::map<int, std::shared_ptr<const TreeStamps>> tree_stamps_;
};

}  // namespace hotspice
