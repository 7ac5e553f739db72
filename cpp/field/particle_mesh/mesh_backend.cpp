#include "field/particle_mesh/mesh_backend.hpp"

#include <algorithm>
#include <utility>

#include "support/parallel.hpp"

namespace hotspice {

namespace {

/// Computes the couplings of the watched magnets from the pair law.
class ParticleDrifts final : public DriftUpdater {
 public:
  ParticleDrifts(const ParticleMesh& solver, bool across) : solver_(solver), across_(across) {}

  void append(Site member) override { members_.push_back(solver_.magnets()[member.column]); }
  void remove(int slot) override { members_.drop(slot); }
  void follow(Site site, double change, const Drifts& drifts) const override {
    solver_.add_to(members_, {site.column, change}, {drifts.x, across_ ? drifts.y : nullptr});
  }

 private:
  const ParticleMesh& solver_;
  bool across_;
  MagnetList members_;
};

}  // namespace

void MeshBackend::configure(const Settings& settings) {
  if (settings.defers) {
    bound_ = TreeBound(coupling_.bound_table(settings.reach));
    slots_.resize(solver_.magnets().size(), -1);
  }
  settings_ = settings;
  has_windows_ = false;
}

std::unique_ptr<DriftUpdater> MeshBackend::drift_updater() const {
  return std::make_unique<ParticleDrifts>(solver_, settings_.components == 2);
}

bool MeshBackend::needs_recomputing(int switches) const {
  // Recomputing is expensive with a mesh, so it is rare. But a switch that is added through the
  // mesh and undone by a direct sum leaves the mesh's error behind, so direct sums are counted.
  constexpr int kMostPerMagnet = 64;
  const int magnets = solver_.magnets().size();
  return switches >= kMostPerMagnet * magnets || unmeshed_ > 2 * magnets;
}

int MeshBackend::add_switch(Site site, double change, Sums sums, int threads) {
  const Source source{site.column, change};
  updated_.clear();
  if (!settings_.defers) add({&source, 1}, sums, threads);
  if (!settings_.defers && !solver_.has_cutoff()) return 0;
  if (settings_.defers) bound_.prefetch(source.site);
  const double radius =
      settings_.defers ? solver_.radius(source.site, settings_.reach) : solver_.cutoff();
  solver_.tree().for_each_range({solver_.magnets().place(source.site), {}}, radius,
                                [&](int begin, int end) {
                                  updated_.push_back({0, begin, 1, end - begin});
                                  if (settings_.defers) solver_.prefetch(begin, end, sums);
                                });
  if (!settings_.defers) return 0;
  bound_.account_for(source.site, toggle(source));
  if (!std::exchange(has_windows_, true)) keep_flushed(sums);
  for (const Block& block : updated_)
    solver_.add_window(source, settings_.reach, block.column, block.column + block.columns, sums);
  return size();
}

void MeshBackend::keep_flushed(Sums sums) {
  const int count = solver_.magnets().size();
  flushed_[kAlong].assign(sums.along, sums.along + count);
  if (sums.across != nullptr) flushed_[kAcross].assign(sums.across, sums.across + count);
}

bool MeshBackend::toggle(Source change) {
  if (const int slot = slots_[change.site]; slot >= 0) {
    slots_[sources_.back().site] = slot;
    slots_[change.site] = -1;
    swap_out(sources_, slot);
    swap_out(moments_, slot);
    swap_out(radii_, slot);
    magnets_.drop(slot);
    return true;
  }
  slots_[change.site] = size();
  sources_.push_back(change);
  moments_.push_back(change.moment);
  radii_.push_back(solver_.radius(change.site, settings_.reach));
  magnets_.push_back(solver_.magnets()[change.site]);
  return false;
}

Vector2 MeshBackend::residual(Site site, int components, int threads) const {
  return sum_in_halves(threads, size(), [&](int begin, int end) {
    return solver_.sum(magnets_, begin, end, moments_.data(), radii_.data(), site.column,
                       components == 2);
  });
}

void MeshBackend::flush(Sums sums, int threads) {
  std::vector<Source> sources = sources_;
  clear();
  // In tree order, each source finds most of its nearby sites already in the cache.
  std::sort(sources.begin(), sources.end(), [](Source a, Source b) { return a.site < b.site; });
  std::copy(flushed_[kAlong].begin(), flushed_[kAlong].end(), sums.along);
  if (sums.across != nullptr)
    std::copy(flushed_[kAcross].begin(), flushed_[kAcross].end(), sums.across);
  add(sources, sums, threads);
}

void MeshBackend::add(std::span<const Source> sources, Sums sums, int threads) {
  if (solver_.add(sources, sums, scratch_, threads)) unmeshed_ += static_cast<int>(sources.size());
}

void MeshBackend::compute(Sums sums, int threads) {
  all_moments_.assign(sums.along, sums.along + solver_.magnets().size());
  solver_.compute(all_moments_.data(), sums, scratch_, threads);
  unmeshed_ = 0;
  has_windows_ = false;
}

void MeshBackend::scale(double factor) {
  for (Source& source : sources_) source.moment *= factor;
  for (double& moment : moments_) moment *= factor;
  if (!has_windows_) return;
  for (std::vector<double>& sums : flushed_) {
    for (double& sum : sums) sum *= factor;
  }
}

void MeshBackend::clear() {
  if (settings_.defers) bound_.clear();
  has_windows_ = false;
  for (const Source& source : sources_) slots_[source.site] = -1;
  sources_.clear();
  moments_.clear();
  radii_.clear();
  magnets_.clear();
}

}  // namespace hotspice
