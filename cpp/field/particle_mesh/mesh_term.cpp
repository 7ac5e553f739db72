#include "field/particle_mesh/mesh_term.hpp"

#include <algorithm>

#include "field/particle_mesh/far_images.hpp"
#include "field/particle_mesh/smooth_part.hpp"
#include "support/interrupt.hpp"

namespace hotspice {
namespace {

/// Tree nodes of up to this many sites are scanned whole: SIMD loops beat descending further.
constexpr int kScannedWhole = 4 * SiteTree::kLeaf;

}  // namespace

MeshTerm::MeshTerm(const Lattice& lattice, const MagnetList& magnets, const PairModel& model,
                   const Kernels& kernels, int threads)
    : tree_(lattice.sorted()), magnets_(magnets), kernels_(kernels.particles) {
  const bool ends = std::isfinite(model.cutoff);
  law_.strength = model.prefactor * kMu0Over4Pi;
  law_.inertia = model.inertia;
  law_.test_length = model.test_length;
  law_.cutoff2 = model.squared_cutoff();
  law_.dumbbells = !model.lengths.empty();
  law_.in_plane = lattice.flat && lattice.in_plane();
  law_.box = lattice.extent.periodic ? lattice.box() : Vector2{};
  law_.within_box = lattice.boundary == Boundary::kPeriodic || ends;
  if (law_.dumbbells) {
    const auto [shortest, longest] =
        std::minmax_element(model.lengths.begin(), model.lengths.end());
    longest_ = std::max(*longest, model.test_length);
    widening_ = std::max(model.test_length / *shortest, 1.0);
  }
  const double thickness = 2 * tree_.nodes().front().box.half.z + (law_.in_plane ? 0 : longest_);
  if (!ends && law_.within_box &&
      OuterImages::suits(law_.box, std::max(thickness, longest_), magnets.size()))
    minimum_image_ = std::make_unique<MinimumImage>(tree_, magnets, law_, kernels_);
  if (lattice.extent.periodic && (!law_.within_box || minimum_image_))
    image_bound_ = bound_on_images();
  // Only the three other images of Boundary::kPeriodic can lie within a cut-off.
  if (const double gap = std::min(law_.box.x, law_.box.y) / 2;
      ends && gap > 0 && model.cutoff >= gap)
    image_bound_ = 3 * bound(gap);
  if (!law_.within_box || minimum_image_) {
    if (lattice.boundary == Boundary::kEwald) {
      own_couplings_ = own_couplings(lattice, model, law_);
      far_images_ = fit_far_images(law_, std::max({thickness, longest_, tree_.usual_spacing()}));
      law_.far_images = far_images_.data();
    }
    // Two charges are up to `longest_` nearer than their magnets, which is at most sigma / 2.
    const double spread = law_.dumbbells ? 0.5 : 0;
    near_sigmas_ = kNearSigmas + spread;
    law_.overhang = 1 + spread / near_sigmas_;
    smooth_ = smooth_polynomials(near_sigmas_ + spread, smooth_terms(law_.dumbbells));
    law_.smooth = smooth_.data();
    finest_.resize(magnets.size());
    for (MeshPlan& plan : plan_meshes(lattice, magnets, {near_sigmas_, longest_})) {
      for (const int site : plan.members) finest_[site] = static_cast<int>(meshes_.size());
      const double outer = plan.parent < 0 ? 0 : meshes_[plan.parent]->plan().sigma;
      meshes_.push_back(std::make_unique<Mesh>(
          std::move(plan), outer, law_, lattice.flat && !lattice.in_plane(), kernels, threads));
    }
  }
  constexpr int kSamples = 64;
  for (int64_t sample = 0; sample < kSamples; ++sample) {
    const auto site = static_cast<int>(sample * magnets.size() / kSamples);
    tree_.for_each_range({magnets.place(site), {}}, radii(site).y, [&](int begin, int end) {
      near_pairs_ += 1.0 * (end - begin) / kSamples;
    });
  }
}

Vector2 MeshTerm::radii(int site) const {
  if (!has_mesh()) return {0, cutoff()};
  const double radius = near_sigmas_ * meshes_[finest_[site]]->plan().sigma;
  return {radius, radius};
}

void MeshTerm::add_meshes(std::span<const Source> sources, Sums sums, MeshScratch& scratch,
                          int threads) const {
  std::vector<std::vector<Source>> shares(meshes_.size());
  for (const Source& source : sources) {
    for (int mesh = finest_[source.site]; mesh > 0; mesh = meshes_[mesh]->plan().parent)
      shares[mesh].push_back(source);
    const Vector2 own = self_coupling(source.site);
    sums.along[source.site] -= own.x * source.moment;
    if (sums.across != nullptr) sums.across[source.site] -= own.y * source.moment;
  }
  meshes_[0]->add(magnets_, sources, sums, scratch, threads);
  for (size_t mesh = 1; mesh < meshes_.size(); ++mesh) {
    if (!shares[mesh].empty()) meshes_[mesh]->add(magnets_, shares[mesh], sums, scratch, threads);
  }
}

void MeshTerm::add_all(const double* moments, Sums sums, MeshScratch& scratch, int threads) const {
  const ParticleColumns columns = magnets_.columns();
  const bool across = sums.across != nullptr;
  const int count = magnets_.size();
  interruptible_ranges(threads, count, count * near_cost(across ? 2 : 1), [&](int first, int last) {
    for (int site = first; site < last; ++site) {
      const Particle target = magnets_[site];
      const Vector2 radius = radii(site);
      tree_.for_each_range(
          {magnets_.place(site), {}}, radius.y,
          [&](int begin, int end) {
            const Vector2 found = kernels_.sum(law_, near_part(), columns, begin, end, moments,
                                               nullptr, radius.x, target, across);
            sums.along[site] += found.x;
            if (across) sums.across[site] += found.y;
          },
          0, count, kScannedWhole);
    }
  });
  if (!has_mesh()) return;
  std::vector<Source> sources(count);
  for (int site = 0; site < count; ++site) sources[site] = {site, moments[site]};
  add_meshes(sources, sums, scratch, threads);
  if (minimum_image_) minimum_image_->add(sources, sums, threads, true);
}

void MeshTerm::add(std::span<const Source> sources, Sums sums, MeshScratch& scratch,
                   int threads) const {
  const ParticleColumns columns = magnets_.columns();
  const double cost = static_cast<double>(sources.size()) * near_cost(1);
  // Each thread has its own targets, and adds to them in the order of the sources.
  parallel_ranges(threads, tree_.leaves(), cost, [&](int first, int last) {
    for (const Source& source : sources) {
      const Particle magnet = magnets_[source.site];
      const Vector2 radius = radii(source.site);
      tree_.for_each_range(
          {magnets_.place(source.site), {}}, radius.y,
          [&](int begin, int end) {
            kernels_.add(law_, near_part(), columns, begin, end, magnet, source.moment, radius.x,
                         sums.along, sums.across);
          },
          first * SiteTree::kLeaf, last * SiteTree::kLeaf, kScannedWhole);
    }
  });
  if (has_mesh()) add_meshes(sources, sums, scratch, threads);
  if (minimum_image_) minimum_image_->add(sources, sums, threads, false);
}

double MeshTerm::bound(double distance) const {
  const double r = distance - longest_;
  if (r <= 0) return kInfinity;
  return std::abs(law_.strength) * widening_ * (2 + 12 * law_.inertia / (r * r)) / (r * r * r);
}

double MeshTerm::self_error() const {
  double total = 0;
  for (const auto& mesh : meshes_) total = std::max(total, 1e-6 / std::pow(mesh->plan().sigma, 3));
  return total * std::abs(law_.strength);
}

double MeshTerm::bound_on_images() const {
  const Vector2 box = law_.box;
  const double far = 8 * std::max(box.x, box.y);
  const auto gap = [](int image, double side) {
    return std::max(std::abs(image) - 0.5, 0.0) * side;
  };
  double total = 0;
  for (int ny = -static_cast<int>(far / box.y); ny * box.y <= far; ++ny) {
    for (int nx = -static_cast<int>(far / box.x); nx * box.x <= far; ++nx)
      total += nx == 0 && ny == 0 ? 0 : bound(std::hypot(gap(nx, box.x), gap(ny, box.y)));
  }
  // The images beyond `far` add less than the integral of the bound from 0.75 far outwards.
  return total + 2 * kPi * bound(0.75 * far) * far * far / (box.x * box.y);
}

double MeshTerm::pair_cost(PairPart part, int components) const {
  const double one = law_.dumbbells ? 4.0 * components : law_.in_plane ? 1.3 : 1.9;
  if (part == PairPart::kNear) return one * (law_.inertia == 0 ? 3 : 4.5);
  if (part == PairPart::kWindow || law_.box.x == 0) return one;
  if (law_.within_box) return 4 * one;
  return one * (2 * law_.images_x + 1) * (2 * law_.images_y + 1) + (law_.in_plane ? 3.5 : 6);
}

double MeshTerm::near_cost(int components) const {
  return near_pairs_ * pair_cost(near_part(), components) +
         (minimum_image_ ? minimum_image_->source_cost(1.5 * pair_cost(PairPart::kRest, components))
                         : 0);
}

double MeshTerm::mesh_cost(int components) const {
  double total = minimum_image_ ? minimum_image_->sweep_cost(components) : 0;
  for (const auto& mesh : meshes_) total += mesh->cost(components);
  return total;
}

}  // namespace hotspice
