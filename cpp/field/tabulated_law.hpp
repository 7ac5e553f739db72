#pragma once

#include <memory>
#include <vector>

#include "physics/barrier.hpp"

namespace hotspice {

/// What BarrierModel::table and BarrierModel::curve point to.
class TabulatedLaw {
 public:
  /// That of `model`, which must be tabulated(). The few that were used last are kept, because a
  /// table takes some 50 ms to build.
  static std::shared_ptr<const TabulatedLaw> of(const BarrierModel& model);

  explicit TabulatedLaw(const BarrierModel& model);
  TabulatedLaw(const TabulatedLaw&) = delete;
  TabulatedLaw& operator=(const TabulatedLaw&) = delete;

  bool serves(const BarrierModel& model) const;
  /// `model` with its pointers set.
  BarrierModel completed(BarrierModel model) const;

 private:
  void fill_quadrant(int quadrant);

  BarrierModel model_;
  AstroidCurve curve_{};
  std::vector<BarrierTable::Cell> cells_;
  BarrierTable table_;
};

}  // namespace hotspice
