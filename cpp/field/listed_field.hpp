#pragma once

#include <memory>
#include <utility>

#include "field/spin_state.hpp"
#include "lattice/listed_couplings.hpp"

namespace hotspice {

/// Per site, the sum of J_ij s_j [J] over its listed couplings. The sums are exact.
class ListedField {
 public:
  void set_couplings(std::shared_ptr<const ListedCouplings> couplings) {
    couplings_ = std::move(couplings);
    valid_ = false;
  }
  const ListedCouplings* couplings() const { return couplings_.get(); }

  void invalidate() { valid_ = false; }

  void require(const SpinState& state) {
    if (valid_ || !couplings_) return;
    for (PaddedVector<double>& values : values_) values.assign(state.spins.size(), 0.0);
    valid_ = true;
    for (size_t index = 0; index < state.spins.size(); ++index)
      flip(static_cast<int>(index), state.spins[index]);
  }

  /// Accounts for a spin that changed by `change`.
  void flip(int index, double change) {
    if (!valid_) return;
    for (const Partner& partner : couplings_->of(index)) {
      for (const int component : {kAlong, kAcross})
        values_[component][partner.site] += change * partner.onto_end[component];
    }
  }

  /// The sums per site, or null if they are all zero or not computed.
  const double* values(int component) const { return valid_ ? values_[component].data() : nullptr; }

 private:
  std::shared_ptr<const ListedCouplings> couplings_;
  PaddedVector<double> values_[2];
  bool valid_ = false;
};

}  // namespace hotspice
