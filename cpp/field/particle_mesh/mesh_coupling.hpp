// The couplings of a large free-form array, from a ParticleMesh and in linear memory.
#pragma once

#include <map>
#include <mutex>

#include "field/coupling.hpp"
#include "field/particle_mesh/tree_bound.hpp"
#include "field/table/coupling_table.hpp"

namespace hotspice {

class MeshCoupling final : public Coupling {
 public:
  static constexpr double kBytesPerSite = 500;

  MeshCoupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
               const Kernels& kernels, int threads);

  const char* name() const override { return "particle mesh"; }
  std::unique_ptr<FieldBackend> make_backend() const override;
  const CouplingTable& table(int component) const override;
  double between(Site site, Site other) const override {
    return solver_.coupling(site.column, other.column);
  }
  double self_coupling(int q) const override { return solver_.self_coupling(q); }
  void for_each_near_pair(bool across, const PairVisitor& visit) const override;
  const RangeProfile& profile(int /*components*/) const override { return profile_; }
  Errors errors() const override { return {solver_.self_error(), kMeshError}; }
  Patch patch(int reach) const override;
  /// Always true: where the ParticleMesh cannot defer, patch() makes every window cover all sites.
  bool can_defer() const override { return true; }
  double source_cost(int reach, int components) const override;
  double residual_term_cost() const override { return solver_.pair_cost(PairPart::kRest, 1); }
  double watched_pair_cost(int components, bool /*computes_pairs*/) const override {
    return 0.7 + solver_.pair_cost(PairPart::kRest, components);
  }

  const ParticleMesh& solver() const { return solver_; }
  /// The table for bounding the residuals of switches whose window has this reach.
  std::shared_ptr<const TreeBoundTable> bound_table(int reach) const;

 private:
  RangeProfile measure_profile() const;

  ParticleMesh solver_;
  RangeProfile profile_;

  mutable std::mutex building_;
  mutable std::optional<CouplingTable> tables_[2];
  mutable std::map<int, std::shared_ptr<const TreeBoundTable>> bound_tables_;
};

}  // namespace hotspice
