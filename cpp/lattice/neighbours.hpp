#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "lattice/lattice.hpp"

namespace hotspice {

/// The bonds of a lattice, grouped by starting site, with the cosines that exchange needs.
class Neighbours {
 public:
  /// Drops bonds that span the whole box: a magnet is not a neighbour of its own image.
  /// `bonds` must hold each pair in both directions.
  Neighbours(const Lattice& lattice, std::vector<Bond> bonds);

  std::span<const Link> of(int q) const {
    return {links_.data() + starts_[q], links_.data() + starts_[q + 1]};
  }
  const std::vector<Link>& links() const { return links_; }
  const std::vector<int>& starts() const { return starts_; }

  /// The longest bond, in cells along either axis.
  int reach() const { return reach_; }
  int most_per_site() const { return most_per_site_; }

  /// Calls visit(link, far site) for each neighbour of `site`.
  template <class Visit>
  void for_each(Site site, const Visit& visit) const {
    const int cell_x = extent_.cell(site.column);
    for (const Link& link : of(site.column - cell_x * extent_.basis)) {
      Site end{};
      if (extent_.follow(link.bond, site.row, cell_x, end)) visit(link, end);
    }
  }

  /// The mean, over magnets that have neighbours, of s_i times the mean s_j of its neighbours.
  double correlation(const int8_t* spins) const;

 private:
  Extent extent_;
  std::vector<Link> links_;
  std::vector<int> starts_;
  int reach_ = 0, most_per_site_ = 0;
};

}  // namespace hotspice
