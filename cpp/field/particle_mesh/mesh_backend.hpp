#pragma once

#include <vector>

#include "field/particle_mesh/mesh_coupling.hpp"

namespace hotspice {

/// The FieldBackend of a particle mesh. A switch adds the pair law within a ball around it, and a
/// TreeBound bounds the residuals. A flush restores the sums from before those windows, and then
/// adds the whole field of the pending switches.
class MeshBackend final : public FieldBackend {
 public:
  explicit MeshBackend(const MeshCoupling& coupling)
      : coupling_(coupling), solver_(coupling.solver()) {}
  std::unique_ptr<FieldBackend> clone() const override {
    return std::make_unique<MeshBackend>(*this);
  }

  void configure(const Settings& settings) override;
  void compute(Sums sums, int threads) override;
  int add_switch(Site site, double change, Sums sums, int threads) override;
  void flush(Sums sums, int threads) override;
  void clear() override;
  void scale(double factor) override;
  void trim() override {
    scratch_ = MeshScratch();
    all_moments_ = PaddedVector<double>();
  }
  bool needs_recomputing(int switches) const override;

  Vector2 residual(Site site, int components, int threads) const override;
  double bound(Site site) const override { return bound_.at(site.column); }
  double largest_bound() const override { return bound_.largest(); }
  std::unique_ptr<TileBounds> tile_bounds(double expected) const override {
    return std::make_unique<LeafBounds>(bound_, expected);
  }
  std::unique_ptr<DriftUpdater> drift_updater() const override;
  const std::vector<Block>* updated_sites() const override {
    return settings_.defers || solver_.has_cutoff() ? &updated_ : nullptr;
  }

  double compute_cost(int components) const override {
    return solver_.adding_cost(solver_.magnets().size(), components);
  }
  double flush_cost(int pending, int components) const override {
    return pending > 0 ? solver_.adding_cost(pending, components) : 0;
  }

 private:
  int size() const { return static_cast<int>(sources_.size()); }
  void keep_flushed(Sums sums);
  /// Makes a switch pending. If that magnet has one pending already, cancels it and returns true.
  bool toggle(Source change);
  void add(std::span<const Source> sources, Sums sums, int threads);

  const MeshCoupling& coupling_;
  const ParticleMesh& solver_;
  Settings settings_;
  int unmeshed_ = 0;  ///< switches added pair by pair since compute()
  TreeBound bound_;
  std::vector<Block> updated_;
  MeshScratch scratch_;
  PaddedVector<double> all_moments_;  ///< the input of compute()
  /// The sums before the windows of the pending switches were added, if any have been.
  std::vector<double> flushed_[2];
  bool has_windows_ = false;

  // The pending switches.
  std::vector<int> slots_;  ///< per site, its place in the list, or -1
  std::vector<Source> sources_;
  MagnetList magnets_;
  PaddedVector<double> moments_, radii_;
};

}  // namespace hotspice
