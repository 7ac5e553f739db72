#include "lattice/neighbours.hpp"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

#include "physics/site_arrays.hpp"

namespace hotspice {
namespace {

/// Sums of multiples of 2^-46 are exact, so running exchange fields never drift and ties stay ties.
double on_exact_grid(double cosine) { return std::round(cosine * 0x1p46) * 0x1p-46; }

}  // namespace

Neighbours::Neighbours(const Lattice& lattice, std::vector<Bond> bonds)
    : extent_(lattice.extent), starts_(lattice.extent.basis + 1, 0) {
  std::stable_sort(bonds.begin(), bonds.end(),
                   [](const Bond& a, const Bond& b) { return a.from < b.from; });
  for (const Bond& bond : bonds) {
    if (std::min(bond.from, bond.to) < 0 || std::max(bond.from, bond.to) >= extent_.basis) {
      throw std::invalid_argument("a bond names a site outside the unit cell");
    }
    if (!lattice.within_box(lattice.separation(bond))) continue;
    Link link{bond, {}, {}};
    for (const int component : {kAlong, kAcross}) {
      link.onto_start[component] = on_exact_grid(lattice.cosine(bond.from, component, bond.to));
      link.onto_end[component] = on_exact_grid(lattice.cosine(bond.to, component, bond.from));
    }
    links_.push_back(link);
    ++starts_[bond.from + 1];
    reach_ = std::max({reach_, std::abs(bond.dx), std::abs(bond.dy)});
  }
  most_per_site_ = *std::max_element(starts_.begin(), starts_.end());
  for (int q = 0; q < extent_.basis; ++q) starts_[q + 1] += starts_[q];
}

}  // namespace hotspice
