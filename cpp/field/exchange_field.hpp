#pragma once

#include <memory>
#include <utility>

#include "field/spin_state.hpp"
#include "lattice/neighbours.hpp"

namespace hotspice {

/// Per site, the sum over its neighbours of s_j times the cosine between the axes. The sums are
/// exact, and do not involve J, which can therefore change for free.
class ExchangeField {
 public:
  ExchangeField(const Extent& extent, bool in_plane)
      : extent_(extent), components_(in_plane ? 2 : 1) {}

  void set_neighbours(std::shared_ptr<const Neighbours> neighbours) {
    neighbours_ = std::move(neighbours);
    valid_ = false;
  }
  const Neighbours* neighbours() const { return neighbours_.get(); }

  void invalidate() { valid_ = false; }

  void require(const SpinState& state) {
    if (valid_ || !neighbours_) return;
    for (int component = 0; component < components_; ++component) {
      values_[component].assign(extent_.sites(), 0.0);
    }
    valid_ = true;
    for (int row = 0, index = 0; row < extent_.cells_y; ++row) {
      for (int column = 0; column < extent_.row_length(); ++column, ++index) {
        if (state.spins[index] != 0) flip({row, column}, state.spins[index]);
      }
    }
  }

  /// Accounts for a spin that changed by `change`.
  void flip(Site site, double change) {
    if (!valid_) return;
    neighbours_->for_each(site, [&](const Link& link, Site end) {
      for (int component = 0; component < components_; ++component) {
        values_[component][extent_.index(end)] += change * link.onto_end[component];
      }
    });
  }

  /// The sums per site, or null if they are all zero or not computed.
  const double* values(int component) const {
    return valid_ && component < components_ ? values_[component].data() : nullptr;
  }

 private:
  Extent extent_;
  int components_;
  std::shared_ptr<const Neighbours> neighbours_;
  PaddedVector<double> values_[2];
  bool valid_ = false;
};

}  // namespace hotspice
