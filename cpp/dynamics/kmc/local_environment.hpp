#pragma once

#include <cstdint>
#include <vector>

#include "field/system.hpp"

namespace hotspice {

/// Each magnet's strongest neighbours: those whose states tell its transitions apart.
class LocalEnvironment {
 public:
  static constexpr size_t kMost = 8;

  /// Chooses them for the present couplings and temperature. The choice follows those in steps of
  /// a fifth, so that a ramp neither pays for a new one at each point nor loses what was learnt.
  void refresh(const System& system);

  /// Differs between two choices.
  uint64_t fingerprint() const { return fingerprint_; }

  /// The most that one switch moves a barrier [J], to within those steps.
  double strongest() const { return strongest_; }

  /// A bit for each of the neighbours.
  uint8_t states(const System& system, Site site) const;

  /// Calls visit(other site) for all that may count `site` among their neighbours.
  template <class Visit>
  void for_each_observer(const System& system, Site site, const Visit& visit) const {
    const Extent& extent = system.extent();
    for (const Bond& bond : observers_[extent.sublattice(site.column)]) {
      if (Site end{}; extent.follow(bond, site.row, extent.cell(site.column), end)) visit(end);
    }
    if (listed_.empty()) return;
    for (const Partner& partner : system.partners(extent.index(site)))
      visit(extent.site(partner.site));
  }

 private:
  struct Candidate {
    Bond bond;
    double strength;
  };
  /// What the choice was made for.
  struct Scales {
    double beta, moment, exchange;
    bool operator==(const Scales&) const = default;
  };

  static void keep_strongest(std::vector<Candidate>& candidates);
  void find_candidates(const System& system);
  void choose(const System& system);
  void choose_listed(const System& system, const std::vector<double>& tops);

  // Per site of the cell.
  std::vector<std::vector<Candidate>> magnetostatic_;
  std::vector<std::vector<Bond>> neighbours_, observers_;

  /// The sites that listed couplings add, from listed_starts_[site] on.
  std::vector<int> listed_, listed_starts_;

  Stamp stamp_;  ///< of the candidates
  Scales scales_{};
  double rho_ = 0, strongest_ = 0;
  uint64_t fingerprint_ = 0;
};

}  // namespace hotspice
