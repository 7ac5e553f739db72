#include "field/particle_mesh/mesh_coupling.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "field/particle_mesh/mesh_backend.hpp"
#include "support/interrupt.hpp"
#include "support/memory.hpp"

namespace hotspice {

MeshCoupling::MeshCoupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
                           const Kernels& kernels, int threads)
    : Coupling(std::move(lattice), std::move(models), kernels, threads),
      solver_(*lattice_, models_, kernels, threads),
      profile_(measure_profile()) {  // This throws for any magnets or charges that coincide.
  for (const int components : {1, 2}) {
    convolution_costs_[components - 1] = solver_.can_defer()
                                             ? solver_.mesh_cost(components)
                                             : extent().sites() * solver_.near_cost(components);
  }
}

std::unique_ptr<FieldBackend> MeshCoupling::make_backend() const {
  return std::make_unique<MeshBackend>(*this);
}

const CouplingTable& MeshCoupling::table(int component) const {
  const std::scoped_lock lock(building_);
  std::optional<CouplingTable>& table = tables_[component];
  if (table) return *table;
  check_tabulated(extent(), "a GPU");
  require_memory(bytes_needed(extent(), 2, false), "the coupling table of a GPU");
  const bool all_images = lattice_->boundary == Boundary::kEwald;
  return table.emplace(*lattice_, models_, component, kernels_, threads_,
                       all_images ? &solver_ : nullptr);
}

void MeshCoupling::for_each_near_pair(bool /*across*/, const PairVisitor& visit) const {
  constexpr double kSearchedSpacings = 2.5;
  for (int site = 0; site < extent().basis; ++site) {
    solver_.for_each_neighbour(
        site, kSearchedSpacings,
        [&](int other, double along, double across) { visit({site, 0, 0, other}, along, across); });
  }
}

std::shared_ptr<const TreeBoundTable> MeshCoupling::bound_table(int reach) const {
  const std::scoped_lock lock(building_);
  // Bound tables are large, so unused ones are dropped once there are more than two.
  std::erase_if(bound_tables_, [&](const auto& kept) {
    return bound_tables_.size() > 2 && kept.first != reach && kept.second.use_count() <= 1;
  });
  std::shared_ptr<const TreeBoundTable>& wanted = bound_tables_[reach];
  if (!wanted) wanted = std::make_shared<TreeBoundTable>(solver_, reach, threads_);
  return wanted;
}

RangeProfile MeshCoupling::measure_profile() const {
  RangeProfile profile;
  std::mutex merging;
  interruptible_ranges(
      threads_, extent().sites(), 600.0 * extent().sites(), [&](int begin, int end) {
        double largest = 0;
        for (int site = begin; site < end; ++site) {
          solver_.for_each_neighbour(site, 1.1, [&](int /*other*/, double along, double across) {
            largest = std::max({largest, std::abs(along), std::abs(across)});
          });
        }
        const std::scoped_lock lock(merging);
        profile.strongest = std::max(profile.strongest, largest);
      });
  if (!solver_.has_cutoff() && profile.strongest == 0)
    profile.strongest = solver_.bound(solver_.usual_radius(1));
  profile.support = solver_.has_cutoff() ? 1 : kEverywhere;
  for (int reach = 0; reach < 128; ++reach) {
    const double radius = solver_.usual_radius(std::max(reach, 1));
    profile.strongest_beyond.push_back(solver_.bound(radius));
    profile.total_beyond.push_back(2 * kPi * std::pow(radius / solver_.spacing(), 2) *
                                   solver_.bound(radius));
  }
  return profile;
}

Coupling::Patch MeshCoupling::patch(int reach) const {
  const double radius = solver_.has_cutoff() ? solver_.cutoff() : solver_.usual_radius(reach);
  const double width = radius / solver_.spacing() + std::sqrt(SiteTree::kLeaf) / 2;
  const double sites = extent().sites();
  if (reach == kEverywhere || !(solver_.can_defer() || solver_.has_cutoff()) ||
      kPi * width * width > sites)
    return {1, sites, true};
  return {width, kPi * width * width, false};
}

double MeshCoupling::source_cost(int reach, int components) const {
  const auto [rows, sites, covers_all] = patch(reach);
  if (covers_all || solver_.has_cutoff()) return solver_.adding_cost(1, components);
  // A window is seldom in the cache. The flush later replaces it by the Ewald near part.
  return 2 * (500 + 30 * rows + sites * solver_.pair_cost(PairPart::kWindow, components)) +
         solver_.near_cost(components);
}

}  // namespace hotspice
