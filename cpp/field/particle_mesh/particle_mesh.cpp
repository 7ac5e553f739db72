#include "field/particle_mesh/particle_mesh.hpp"

#include <algorithm>
#include <utility>

#include "field/table/infinite_sum.hpp"
#include "support/parallel.hpp"
#include "support/prefetch.hpp"

namespace hotspice {

std::string ParticleMesh::obstacle(const Lattice& lattice, const std::vector<PairModel>& models) {
  const SiteTree& tree = lattice.sorted();
  const bool ewald = lattice.boundary == Boundary::kEwald;
  const auto [shorter, longer] = std::minmax(lattice.period.x, lattice.period.y);
  if (ewald && too_elongated(lattice.period))
    return "an 'ewald' box over " + std::to_string(kMostElongated) + " times as long as wide";
  if (ewald && 2 * tree.nodes().front().box.half.z > longer)
    return "an array thicker than its 'ewald' box";
  int dumbbells = 0;
  for (const PairModel& model : models) {
    if (model.exponent != -3) return "a decay_exponent other than -3";
    if (ewald && std::isfinite(model.cutoff) && model.cutoff >= 0.99 * shorter)
      return "a cutoff_range beyond the 'ewald' box";
    if (model.lengths.empty()) continue;
    if (++dumbbells > 1) return "a second DiMonopolarEnergy";
    const auto [shortest, longest] =
        std::minmax_element(model.lengths.begin(), model.lengths.end());
    if (ewald && std::max(*longest, model.test_length) > shorter)
      return "a dumbbell longer than the 'ewald' box";
    // The potentials of so short a dumbbell's charges would cancel to within rounding.
    if (*shortest < 2e-3 * tree.usual_spacing()) return "a dumbbell under 1/500 of the spacing";
  }
  return "";
}

ParticleMesh::ParticleMesh(const Lattice& lattice, std::vector<PairModel> models,
                           const Kernels& kernels, int threads)
    : lattice_(lattice), models_(std::move(models)), kernels_(kernels.particles) {
  const auto dumbbells = std::find_if(models_.begin(), models_.end(), [](const PairModel& model) {
    return !model.lengths.empty();
  });
  magnets_.reserve(lattice.extent.basis);
  for (int site = 0; site < lattice.extent.basis; ++site) {
    const auto [x, y, z] = lattice.point(site);
    const Vector3 axis = lattice.axis(site);
    const Vector3 across = lattice.axis(site, kAcross);
    magnets_.push_back({x, y, z, axis.x, axis.y, axis.z, across.x, across.y,
                        dumbbells == models_.end() ? 0 : dumbbells->lengths[site]});
  }
  // Where magnets are sparse their couplings are weak, and need no wider window.
  for (int leaf = 0; leaf < tree().leaves(); ++leaf)
    spacings_.push_back(std::min(tree().spacing_in(leaf), spacing()));

  for (const PairModel& model : models_) {
    const MeshTerm& term = *terms_.emplace_back(
        std::make_unique<MeshTerm>(lattice, magnets_, model, kernels, threads));
    if (!term.has_mesh() && !std::isfinite(model.cutoff) && magnets_.size() > kMostDirect) {
      throw std::invalid_argument(
          "with PBC=True, a free-form array in a narrow or thick box sums all pairs directly, and "
          "holds at most " +
          std::to_string(kMostDirect) + " magnets; use PBC='ewald'");
    }
    longest_ = std::max(longest_, term.longest());
    cutoff_ = std::max(cutoff_, term.cutoff());
    can_defer_ = can_defer_ && (term.has_mesh() || std::isfinite(model.cutoff));
  }
  can_defer_ = can_defer_ && !has_cutoff();
  // Residual sums treat far images as dipoles in a thin sheet, which needs a large box.
  const double size = std::max(longest_, 2 * tree().nodes().front().box.half.z);
  if (lattice.extent.periodic && 20 * size > std::max(lattice.period.x, lattice.period.y))
    can_defer_ = false;
}

template <class Value>
double ParticleMesh::total(const Value& of_term) const {
  double sum = 0;
  for (const auto& term : terms_) sum += of_term(*term);
  return sum;
}

void ParticleMesh::compute(const double* moments, Sums sums, MeshScratch& scratch,
                           int threads) const {
  const int count = magnets_.size();
  for (double* values : {sums.along, sums.across}) {
    if (values != nullptr) std::fill_n(values, count, 0.0);
  }
  for (const auto& term : terms_) term->add_all(moments, sums, scratch, threads);
  const auto finite = [](double value) { return std::isfinite(value); };
  for (const double* values : {sums.along, sums.across}) {
    if (values != nullptr && !std::all_of(values, values + count, finite)) {
      throw std::invalid_argument(
          "the magnetostatic field overflows; check the moments, and that no charges coincide");
    }
  }
}

double ParticleMesh::direct_cost(int components) const {
  // Direct sums only approximate the far images, too roughly for the stored sums.
  if (lattice_.boundary == Boundary::kEwald || has_cutoff()) return kInfinity;
  return magnets_.size() * pair_cost(PairPart::kRest, components);
}

double ParticleMesh::adding_cost(double sources, int components) const {
  return std::min(sources * direct_cost(components),
                  mesh_cost(components) + sources * near_cost(components));
}

bool ParticleMesh::add(std::span<const Source> sources, Sums sums, MeshScratch& scratch,
                       int threads) const {
  const int components = sums.across != nullptr ? 2 : 1;
  const auto count = static_cast<double>(sources.size());
  if (count * direct_cost(components) <= 1.1 * adding_cost(count, components)) {
    for (const Source& source : sources) add_to(magnets_, source, sums, threads);
    return true;
  }
  for (const auto& term : terms_) term->add(sources, sums, scratch, threads);
  return false;
}

void ParticleMesh::prefetch(int begin, int end, Sums sums) const {
  const ParticleColumns m = magnets_.columns();
  for (const double* column :
       {m.x, m.y, m.axis_x, m.axis_y, static_cast<const double*>(sums.along)})
    prefetch_range(column + begin, column + end);
}

void ParticleMesh::add_window(Source source, int reach, int begin, int end, Sums sums) const {
  for (const auto& term : terms_) {
    kernels_.add(term->law(), PairPart::kWindow, magnets_.columns(), begin, end,
                 magnets_[source.site], source.moment, radius(source.site, reach), sums.along,
                 sums.across);
  }
}

void ParticleMesh::add_to(const MagnetList& targets, Source source, Sums sums, int threads) const {
  const int count = targets.size();
  const int leaves = (count + SiteTree::kLeaf - 1) / SiteTree::kLeaf;
  parallel_ranges(threads, leaves, count * pair_cost(PairPart::kRest, 1), [&](int first, int last) {
    for (const auto& term : terms_) {
      kernels_.add(term->law(), PairPart::kRest, targets.columns(), first * SiteTree::kLeaf,
                   std::min(last * SiteTree::kLeaf, count), magnets_[source.site], source.moment, 0,
                   sums.along, sums.across);
    }
  });
}

Vector2 ParticleMesh::sum(const MagnetList& sources, int begin, int end, const double* moments,
                          const double* radii, int site, bool across) const {
  Vector2 sums{};
  for (const auto& term : terms_) {
    const Vector2 found = kernels_.sum(term->law(), PairPart::kRest, sources.columns(), begin, end,
                                       moments, radii, 0, magnets_[site], across);
    sums = {sums.x + found.x, sums.y + found.y};
  }
  return sums;
}

double ParticleMesh::coupling(int site, int other) const {
  MagnetList one;
  one.push_back(magnets_[other]);
  const PaddedVector<double> unit{1.0};
  return sum(one, 0, 1, unit.data(), nullptr, site, false).x;
}

double ParticleMesh::self_coupling(int site) const {
  return total([&](const MeshTerm& term) { return term.self_coupling(site).x; });
}

void ParticleMesh::for_each_neighbour(int site, double spacings,
                                      const std::function<void(int, double, double)>& visit) const {
  const Vector3 place = magnets_.place(site);
  const double within = spacings * spacings_[site / SiteTree::kLeaf] + longest_;
  tree().for_each_range({place, {}}, within, [&](int begin, int end) {
    for (int other = begin; other < end; ++other) {
      const Vector3 r = tree().shortest(place - magnets_.place(other));
      if (other == site || dot(r, r) > within * within) continue;
      double couplings[2] = {};
      for (const PairModel& model : models_) {
        for (const int component : {kAlong, kAcross})
          couplings[component] += PairLaw(lattice_, model, site, component, other)(r.plan());
      }
      visit(other, couplings[kAlong], couplings[kAcross]);
    }
  });
}

double ParticleMesh::bound(double distance) const {
  return total([&](const MeshTerm& term) { return term.bound(distance); });
}

double ParticleMesh::self_error() const { return total(std::mem_fn(&MeshTerm::self_error)); }

double ParticleMesh::image_bound() const { return total(std::mem_fn(&MeshTerm::image_bound)); }

double ParticleMesh::pair_cost(PairPart part, int components) const {
  return total([&](const MeshTerm& term) { return term.pair_cost(part, components); });
}

double ParticleMesh::mesh_cost(int components) const {
  return total([&](const MeshTerm& term) { return term.mesh_cost(components); });
}

double ParticleMesh::near_cost(int components) const {
  return total([&](const MeshTerm& term) { return term.near_cost(components); });
}

}  // namespace hotspice
