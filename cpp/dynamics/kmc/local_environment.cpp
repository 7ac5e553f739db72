#include "dynamics/kmc/local_environment.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace hotspice {
namespace {

/// A neighbour joins a local environment if its switch moves the barrier by kLeastShare of the
/// strongest neighbour's effect, provided that this effect reaches kLeastEffect [kT]. All thus join
/// at one temperature, which is high enough for the rates to give the first factors. Each one that
/// flickers doubles the transitions, and so the events per time resolution.
constexpr double kLeastShare = 0.3;
constexpr double kLeastEffect = 0.25;

bool matters(double beta, double strength, double top) {
  return strength >= kLeastShare * top && top * beta >= kLeastEffect;
}

/// The nearest power of 2^(1/`steps`), or 0.
double coarsened(double value, double steps) {
  return value > 0 ? std::exp2(std::round(steps * std::log2(value)) / steps) : 0;
}

uint64_t mixed(uint64_t fingerprint, int part) {
  return (fingerprint + static_cast<uint32_t>(part) + 1) * 0x9E3779B97F4A7C15;
}

auto ends_of(const Bond& bond) { return std::tuple(bond.dy, bond.dx, bond.to); }

}  // namespace

void LocalEnvironment::keep_strongest(std::vector<Candidate>& candidates) {
  const auto before = [](const Candidate& a, const Candidate& b) {
    return a.strength != b.strength ? a.strength > b.strength : ends_of(a.bond) < ends_of(b.bond);
  };
  const auto end = candidates.begin() + static_cast<ptrdiff_t>(std::min(kMost, candidates.size()));
  std::partial_sort(candidates.begin(), end, candidates.end(), before);
  candidates.erase(end, candidates.end());
}

double LocalEnvironment::coupling_of(const std::vector<Candidate>& candidates) {
  double sum = 0;
  for (const Candidate& candidate : candidates) sum += candidate.strength;
  return sum / 2;
}

void LocalEnvironment::find_candidates(const System& system) {
  const Extent& extent = system.extent();
  magnetostatic_.assign(extent.basis, {});
  if (system.coupling() == nullptr) return;
  const auto consider = [&](const Bond& bond, double along, double across) {
    const double strength = std::max(std::abs(along), rho_ * std::abs(across));
    std::vector<Candidate>& found = magnetostatic_[bond.from];
    if (strength <= (found.size() < kMost ? 0 : found.back().strength)) return;
    found.push_back({bond, strength});
    keep_strongest(found);
  };
  system.coupling()->for_each_near_pair(rho_ != 0, consider);
}

void LocalEnvironment::refresh(const System& system) {
  if (std::exchange(rho_, system.barrier_model().rho) != system.barrier_model().rho) stamp_ = {};
  stamp_.refresh(Stamp(system.revisions().structure), [&] {
    find_candidates(system);
    scales_.beta = -1;
  });
  const double moment = system.largest_free_moment();
  const double per_coupling = moment > 0 ? system.barrier_moment(moment) / moment : 1;
  const Scales scales{coarsened(system.beta().largest() * per_coupling, 4), coarsened(moment, 8),
                      system.exchange()};
  if (std::exchange(scales_, scales) != scales) choose(system);
}

void LocalEnvironment::choose(const System& system) {
  const int basis = system.extent().basis;
  const double moment = scales_.moment;
  neighbours_.assign(basis, {});
  observers_.assign(basis, {});
  fingerprint_ = 0;
  strongest_ = total_coupling_ = 0;
  std::vector<Candidate> candidates;
  std::vector<double> tops(basis, 0.0);
  for (int q = 0; q < basis; ++q) {
    candidates = magnetostatic_[q];
    for (Candidate& candidate : candidates) candidate.strength *= 2 * moment * moment;
    for (const Link& link :
         system.neighbours() != nullptr ? system.neighbours()->of(q) : std::span<const Link>{}) {
      const double strength =
          2 * std::abs(system.exchange()) *
          std::max(std::abs(link.onto_start[kAlong]), rho_ * std::abs(link.onto_start[kAcross]));
      const auto same = std::find_if(
          candidates.begin(), candidates.end(),
          [&](const Candidate& other) { return ends_of(other.bond) == ends_of(link.bond); });
      same == candidates.end() ? candidates.push_back({link.bond, strength})
                               : static_cast<void>(same->strength += strength);
    }
    total_coupling_ = std::max(total_coupling_, coupling_of(candidates));
    keep_strongest(candidates);
    if (!candidates.empty()) tops[q] = candidates.front().strength;
    std::erase_if(candidates, [&](const Candidate& one) {
      return !matters(scales_.beta, one.strength, tops[q]);
    });
    // Rounding must not reorder equal neighbours when the moments are scaled.
    std::sort(candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
      return ends_of(a.bond) < ends_of(b.bond);
    });
    for (const auto& [bond, strength] : candidates) {
      strongest_ = std::max(strongest_, strength);
      neighbours_[q].push_back(bond);
      const int bit = 1 << (candidates.size() - neighbours_[q].size());
      observers_[bond.to].push_back({{bond.to, -bond.dy, -bond.dx, q}, bit});
      for (const int part : {q, bond.dy, bond.dx, bond.to})
        fingerprint_ = mixed(fingerprint_, part);
    }
  }
  choose_listed(system, tops);
}

void LocalEnvironment::choose_listed(const System& system, const std::vector<double>& tops) {
  listed_.clear();
  listed_starts_.assign(1, 0);
  const Extent& extent = system.extent();
  const double near_coupling = total_coupling_;
  std::vector<Candidate> candidates;
  for (int index = 0; system.listed() != nullptr && index < extent.sites(); ++index) {
    const Site site = extent.site(index);
    const std::vector<Bond>& known = neighbours_[extent.sublattice(site.column)];
    double top = tops[extent.sublattice(site.column)];
    double coupling = near_coupling;
    candidates.clear();
    for (const Partner& partner : system.partners(index)) {
      const double strength = 2 * std::max(std::abs(partner.onto_start[kAlong]),
                                           rho_ * std::abs(partner.onto_start[kAcross]));
      top = std::max(top, strength);
      coupling += strength / 2;
      const auto leads_there = [&](const Bond& bond) {
        Site end{};
        return extent.follow(bond, site.row, extent.cell(site.column), end) &&
               extent.index(end) == partner.site;
      };
      if (std::none_of(known.begin(), known.end(), leads_there))
        candidates.push_back({{0, 0, 0, partner.site}, strength});
    }
    total_coupling_ = std::max(total_coupling_, coupling);
    keep_strongest(candidates);
    candidates.resize(std::min(candidates.size(), kMost - known.size()));
    strongest_ = std::max(strongest_, matters(scales_.beta, top, top) ? top : 0);
    for (const auto& [bond, strength] : candidates) {
      if (!matters(scales_.beta, strength, top)) break;
      listed_.push_back(bond.to);
      fingerprint_ = mixed(mixed(fingerprint_, index), bond.to);
    }
    listed_starts_.push_back(static_cast<int>(listed_.size()));
  }
}

int LocalEnvironment::state_count(const System& system, Site site) const {
  const int index = system.extent().index(site);
  const int listed = listed_.empty() ? 0 : listed_starts_[index + 1] - listed_starts_[index];
  return 1 << (neighbours_[system.extent().sublattice(site.column)].size() + listed);
}

uint8_t LocalEnvironment::states(const System& system, Site site) const {
  const Extent& extent = system.extent();
  unsigned bits = 0;
  for (const Bond& bond : neighbours_[extent.sublattice(site.column)]) {
    Site end{};
    const bool up = extent.follow(bond, site.row, extent.cell(site.column), end) &&
                    system.spins()[extent.index(end)] > 0;
    bits = 2 * bits + (up ? 1 : 0);
  }
  if (!listed_.empty()) {
    const int index = extent.index(site);
    for (int place = listed_starts_[index]; place < listed_starts_[index + 1]; ++place)
      bits = 2 * bits + (system.spins()[listed_[place]] > 0 ? 1 : 0);
  }
  return static_cast<uint8_t>(bits);
}

}  // namespace hotspice
