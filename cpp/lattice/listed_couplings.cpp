#include "lattice/listed_couplings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "physics/site_arrays.hpp"

namespace hotspice {
namespace {

using Entry = ListedCouplings::Entry;

bool in_order(const Entry& a, const Entry& b) {
  return std::pair(a.site, a.other) < std::pair(b.site, b.other);
}

/// A power of two whose multiples add up exactly at every site, so that running sums never drift.
double quantum_of(const std::vector<Entry>& entries, int sites) {
  std::vector<double> totals(sites, 0.0);
  for (const Entry& entry : entries)
    totals[entry.site] += std::max(std::abs(entry.energy[0]), std::abs(entry.energy[1]));
  const double largest = *std::max_element(totals.begin(), totals.end());
  return std::ldexp(1.0, std::ilogb(std::max(largest, 1e-250)) - 50);
}

int cells_apart(int a, int b, int cells, bool periodic) {
  const int gap = std::abs(a - b);
  return periodic ? std::min(gap, cells - gap) : gap;
}

}  // namespace

ListedCouplings::ListedCouplings(const Extent& extent, std::vector<Entry> entries)
    : starts_(extent.sites() + 1, 0) {
  std::sort(entries.begin(), entries.end(), in_order);
  for (const Entry& entry : entries) ++starts_[entry.site + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  const double quantum = quantum_of(entries, extent.sites());
  const auto exact = [&](double energy) { return std::round(energy / quantum) * quantum; };
  partners_.reserve(entries.size());
  for (const Entry& entry : entries) {
    const auto [back, end] = std::equal_range(entries.begin() + starts_[entry.other],
                                              entries.begin() + starts_[entry.other + 1],
                                              Entry{entry.other, entry.site, {}}, in_order);
    if (end - back != 1 || entry.site == entry.other ||
        back->energy[kAlong] != entry.energy[kAlong]) {
      throw std::invalid_argument("each coupling must join two magnets, once in each direction");
    }
    partners_.push_back({entry.other,
                         {exact(entry.energy[0]), exact(entry.energy[1])},
                         {exact(back->energy[0]), exact(back->energy[1])}});
    strongest_ = std::max(strongest_, std::abs(entry.energy[kAlong]));
    const Site a = extent.site(entry.site);
    const Site b = extent.site(entry.other);
    reach_ = std::max({reach_, cells_apart(a.row, b.row, extent.cells_y, extent.periodic),
                       cells_apart(extent.cell(a.column), extent.cell(b.column), extent.cells_x,
                                   extent.periodic)});
  }
  for (int site = 0; site < extent.sites(); ++site) {
    double sum = 0;
    for (const Partner& partner : of(site))
      sum += std::max(std::abs(partner.onto_start[0]), std::abs(partner.onto_start[1]));
    largest_sum_ = std::max(largest_sum_, sum);
  }
}

}  // namespace hotspice
