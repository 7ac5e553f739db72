#pragma once

#include <cstdint>
#include <vector>

#include "field/system.hpp"

namespace hotspice {

/// The local environment of each magnet: its strongest neighbours, whose states define the
/// transitions that RateScaling slows.
class LocalEnvironment {
 public:
  static constexpr size_t kMost = 8;

  /// Chooses the neighbours for the present couplings and temperature. Both are rounded to steps of
  /// about a fifth, so that a ramp neither chooses anew at each point nor loses the learnt factors.
  void refresh(const System& system);

  /// A hash of the chosen neighbours, to detect a change of the choice.
  uint64_t fingerprint() const { return fingerprint_; }

  /// The most that a neighbour's switch moves a barrier [J], to within the rounding of refresh().
  double strongest() const { return strongest_; }

  /// The largest sum of |J| [J] over one magnet's near and listed couplings, rounded likewise.
  double total_coupling() const { return total_coupling_; }

  /// Calls visit(other) for every neighbour of `site`.
  template <class Visit>
  void for_each_neighbour(const System& system, Site site, const Visit& visit) const {
    const Extent& extent = system.extent();
    for (const Bond& bond : neighbours_[extent.sublattice(site.column)]) {
      if (Site end{}; extent.follow(bond, site.row, extent.cell(site.column), end)) visit(end);
    }
    if (listed_.empty()) return;
    const int index = extent.index(site);
    for (int place = listed_starts_[index]; place < listed_starts_[index + 1]; ++place)
      visit(extent.site(listed_[place]));
  }

  /// The spins of the neighbours of `site`, one bit each, set for s = +1.
  uint8_t states(const System& system, Site site) const;

  /// The number of values that states() can take at `site`.
  int state_count(const System& system, Site site) const;

  /// Calls visit(other, bit) for every site whose local environment may include `site`. A switch of
  /// `site` toggles `bit` in states(other); 0 stands for unknown bits.
  template <class Visit>
  void for_each_observer(const System& system, Site site, const Visit& visit) const {
    const Extent& extent = system.extent();
    const int cell = extent.cell(site.column);
    for (const auto& [bond, bit] : observers_[extent.sublattice(site.column)]) {
      if (Site end{}; extent.follow(bond, site.row, cell, end))
        visit(end, listed_.empty() ? bit : 0);
    }
    if (listed_.empty()) return;
    for (const Partner& partner : system.partners(extent.index(site)))
      visit(extent.site(partner.site), 0);
  }

 private:
  struct Candidate {
    Bond bond;
    double strength;
  };
  struct Observer {
    Bond bond;
    int bit;
  };
  /// The rounded 1/kT and moment, and the exchange, for which the neighbours were chosen.
  struct Scales {
    double beta, moment, exchange;
    bool operator==(const Scales&) const = default;
  };

  static void keep_strongest(std::vector<Candidate>& candidates);
  static double coupling_of(const std::vector<Candidate>& candidates);
  void find_candidates(const System& system);
  void choose(const System& system);
  void choose_listed(const System& system, const std::vector<double>& tops);

  // Per site of the cell.
  std::vector<std::vector<Candidate>> magnetostatic_;
  std::vector<std::vector<Bond>> neighbours_;
  std::vector<std::vector<Observer>> observers_;

  /// The sites that listed couplings add, from listed_starts_[site] on.
  std::vector<int> listed_, listed_starts_;

  Stamp stamp_;  ///< of the candidates
  Scales scales_{};
  double rho_ = 0, strongest_ = 0, total_coupling_ = 0;
  uint64_t fingerprint_ = 0;
};

}  // namespace hotspice
