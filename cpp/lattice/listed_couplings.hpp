#pragma once

#include <span>
#include <vector>

#include "lattice/partner.hpp"
#include "lattice/site.hpp"

namespace hotspice {

/// Couplings that the user lists pair by pair, as a sparse matrix over the sites.
class ListedCouplings {
 public:
  /// The energy of `site` due to `other`, per component, when both are +1 [J].
  struct Entry {
    int site, other;
    double energy[2];
  };

  /// `entries` must hold each pair once in each direction, with the same energy along the axes.
  ListedCouplings(const Extent& extent, std::vector<Entry> entries);

  std::span<const Partner> of(int site) const {
    return {partners_.data() + starts_[site], partners_.data() + starts_[site + 1]};
  }
  const std::vector<Partner>& partners() const { return partners_; }
  const std::vector<int>& starts() const { return starts_; }

  /// The longest pair, in cells along either axis.
  int reach() const { return reach_; }

  /// The largest energy of a pair [J].
  double strongest() const { return strongest_; }
  /// The most that the pairs of one site can add up to, in either component [J].
  double largest_sum() const { return largest_sum_; }

 private:
  std::vector<Partner> partners_;
  std::vector<int> starts_;
  int reach_ = 0;
  double strongest_ = 0, largest_sum_ = 0;
};

}  // namespace hotspice
