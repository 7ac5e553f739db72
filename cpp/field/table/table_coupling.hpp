// Couplings from a table of all offsets between unit cells. The full field is the convolution
// h_i = sum_j K(r_i - r_j) s_j mu_j, by FFT or, for few magnets, directly.
#pragma once

#include <map>
#include <mutex>
#include <utility>

#include "field/coupling.hpp"
#include "field/fft/convolution.hpp"
#include "field/particle_mesh/particle_mesh.hpp"
#include "field/table/compact_table.hpp"
#include "field/table/residual_bound.hpp"

namespace hotspice {

class TableCoupling final : public Coupling {
 public:
  TableCoupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
                const Kernels& kernels, int threads);
  static double bytes_needed(const Extent& extent, int components);

  const char* name() const override { return "table"; }
  std::unique_ptr<FieldBackend> make_backend() const override;
  const CouplingTable& table(int component) const override;
  const CompactTable* compact_table(int components) const override;
  double between(Site site, Site other) const override;
  double self_coupling(int q) const override { return table(kAlong).self_couplings()[q]; }
  void for_each_near_pair(bool across, const PairVisitor& visit) const override;
  const RangeProfile& profile(int components) const override;
  std::optional<DipoleLaw> dipole_law() const override;
  Errors errors() const override { return {0, image_solver_ ? kMeshError : 0}; }
  Patch patch(int reach) const override;
  /// Residual sums index the table with 32 bits.
  bool can_defer() const override { return CouplingTable::entries(extent()) < 2e9; }
  double source_cost(int reach, int components) const override;
  double residual_term_cost() const override { return extent().sites() > 1e5 ? 3 : 1.4; }
  double watched_pair_cost(int components, bool computes_pairs) const override;

  /// The table for bounding the residuals of switches whose window has this reach.
  std::shared_ptr<const BoundTable> bound_table(int reach, int components) const;
  /// Adds to `field`, within `window`, the field of a change of `moment` [A m^2] at `site`.
  void add_source(const CouplingTable& table, const Window& window, Site site, double moment,
                  double* field, int threads) const;
  /// Replaces the signed moments [A m^2] in fields[0] by the sums of K times them, per component.
  void convolve(std::span<double* const> fields, PaddedVector<double>& work, int threads) const;

 private:
  /// The largest |K| between two cells that lie (dx, dy) apart.
  double strongest(int dy, int dx, std::span<const CouplingTable* const> tables) const;
  std::vector<const CouplingTable*> tables(int components) const;

  /// Sums the periodic images that fill the table, for a large cell with Boundary::kEwald.
  std::unique_ptr<ParticleMesh> image_solver_;
  std::optional<Convolution> convolution_;  ///< absent where a direct sum is quicker

  mutable std::recursive_mutex building_;
  mutable std::optional<CouplingTable> tables_[2];
  mutable std::optional<CompactTable> compact_tables_[2];
  mutable std::optional<Convolution::Spectrum> spectra_[2];
  mutable std::optional<RangeProfile> profiles_[2];
  mutable std::map<std::pair<int, int>, std::shared_ptr<const BoundTable>> bound_tables_;
};

}  // namespace hotspice
