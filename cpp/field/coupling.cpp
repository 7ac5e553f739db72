#include "field/coupling.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "field/particle_mesh/mesh_coupling.hpp"
#include "field/table/table_coupling.hpp"
#include "support/memory.hpp"

namespace hotspice {

Coupling::Coupling(std::shared_ptr<const Lattice> lattice, std::vector<PairModel> models,
                   const Kernels& kernels, int threads)
    : lattice_(std::move(lattice)),
      models_(std::move(models)),
      kernels_(kernels),
      threads_(threads) {}

std::shared_ptr<const Coupling> Coupling::make(std::shared_ptr<const Lattice> lattice,
                                               std::vector<PairModel> models,
                                               const Kernels& kernels, int threads) {
  Lattice::Shared& shared = *lattice->shared;
  {
    const std::scoped_lock lock(shared.mutex);
    std::erase_if(shared.couplings, [](const auto& link) { return link.expired(); });
    for (const auto& link : shared.couplings) {
      auto known = link.lock();
      if (known && known->models_ == models && &known->kernels_ == &kernels) return known;
    }
  }
  auto built = build(std::move(lattice), std::move(models), kernels, threads);
  const std::scoped_lock lock(shared.mutex);
  shared.couplings.emplace_back(built);
  return built;
}

std::shared_ptr<const Coupling> Coupling::build(std::shared_ptr<const Lattice> lattice,
                                                std::vector<PairModel> models,
                                                const Kernels& kernels, int threads) {
  for (const PairModel& model : models) {
    if (model.lengths.empty()) continue;
    if (!lattice->in_plane() || model.lengths.size() != lattice->positions.size()) {
      throw std::invalid_argument("dumbbells need in-plane magnets, and a length for each site");
    }
  }
  const std::string obstacle = lattice->scattered ? ParticleMesh::obstacle(*lattice, models) : "";
  const bool by_mesh = lattice->scattered && obstacle.empty();
  if (lattice->scattered && !by_mesh) check_tabulated(lattice->extent, obstacle);
  require_memory(bytes_needed(lattice->extent, lattice->in_plane() ? 2 : 1, by_mesh),
                 "the coupling table");
  if (by_mesh)
    return std::make_shared<MeshCoupling>(std::move(lattice), std::move(models), kernels, threads);
  return std::make_shared<TableCoupling>(std::move(lattice), std::move(models), kernels, threads);
}

double Coupling::bytes_needed(const Extent& extent, int components, bool scattered) {
  return scattered ? MeshCoupling::kBytesPerSite * extent.sites()
                   : TableCoupling::bytes_needed(extent, components);
}

void Coupling::check_tabulated(const Extent& extent, const std::string& what) {
  constexpr int kMostTabulated = 20'000;  // A table takes 8 N^2 bytes per component.
  if (extent.basis <= kMostTabulated) return;
  throw std::invalid_argument(
      what + " needs a table of all pairs, which a free-form array has for at most " +
      std::to_string(kMostTabulated) + " magnets, and this has " + std::to_string(extent.basis));
}

bool Coupling::has_cutoff() const {
  const auto ends = [](const PairModel& model) { return std::isfinite(model.cutoff); };
  return std::all_of(models_.begin(), models_.end(), ends);
}

}  // namespace hotspice
