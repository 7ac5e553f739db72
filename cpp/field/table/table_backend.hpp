#pragma once

#include "field/table/pending_list.hpp"
#include "field/table/table_coupling.hpp"

namespace hotspice {

/// The FieldBackend of a coupling table. A switch adds a rectangle of the table to the sums.
/// Pending switches are kept in a PendingList, and a ResidualBound bounds their far field.
class TableBackend final : public FieldBackend {
 public:
  explicit TableBackend(const TableCoupling& coupling);
  std::unique_ptr<FieldBackend> clone() const override {
    return std::make_unique<TableBackend>(*this);
  }

  void configure(const Settings& settings) override;
  void compute(Sums sums, int threads) override;
  int add_switch(Site site, double change, Sums sums, int threads) override;
  void flush(Sums sums, int threads) override;
  void clear() override;
  void scale(double factor) override { pending_.scale(factor); }
  void trim() override { work_ = PaddedVector<double>(); }
  bool needs_recomputing(int switches) const override;

  Vector2 residual(Site site, int components, int threads) const override;
  double bound(Site site) const override { return bound_.at(site); }
  double largest_bound() const override { return bound_.largest(); }
  std::unique_ptr<TileBounds> tile_bounds(double expected) const override;
  std::unique_ptr<DriftUpdater> drift_updater() const override;

  double compute_cost(int components) const override {
    return coupling_.convolution_cost(components);
  }
  double flush_cost(int pending, int components) const override {
    return pending * everywhere_cost_ * components;
  }

 private:
  void add(const Window& window, Site site, double change, Sums sums, int threads) const;

  const TableCoupling& coupling_;
  const CouplingTable* tables_[2] = {};
  Settings settings_;
  Window window_, everywhere_;
  double everywhere_cost_;  ///< of one switch and one component [ns]
  PendingList pending_;
  ResidualBound bound_;
  PaddedVector<double> work_;  ///< for the transforms
};

}  // namespace hotspice
