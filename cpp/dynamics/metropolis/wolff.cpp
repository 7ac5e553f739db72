#include "dynamics/metropolis/wolff.hpp"

#include <algorithm>
#include <cmath>

namespace hotspice {

void Wolff::prepare(const System& system) {
  clusters_ = sizes_ = 0;
  join_probabilities_.clear();
  for (const Link& link : system.neighbours()->links()) {
    const double bond_energy = std::abs(system.exchange() * link.onto_start[kAlong]);
    join_probabilities_.push_back(-std::expm1(-2 * system.beta().largest() * bond_energy));
  }
}

void Wolff::advance(Stepper& stepper) {
  System& system = stepper.system;
  Run& run = stepper.run;
  stamp_.refresh(Stamp(system.revisions().parameters), [&] { prepare(system); });
  int8_t* spins = system.begin_direct_flips();
  while (stepper.should_go_on()) {
    WordStream words(stepper.clock, Purpose::kCluster);
    if (run.request.attempts == kInfinity) {
      grow_cluster(stepper, words, spins, true);
      // A cluster counts as many attempts as the mean size of the earlier ones, so that a caller
      // who stops on attempts hardly favours the states that follow a large cluster.
      const auto size = static_cast<double>(members_.size());
      stepper.count_attempts(std::llround(clusters_ > 0 ? sizes_ / clusters_ : size));
      ++clusters_;
      sizes_ += size;
    } else {
      const auto attempts = static_cast<int>(std::min<double>(
          system.magnets(), std::ceil(run.request.attempts - static_cast<double>(run.attempts))));
      for (int attempt = 0; attempt < attempts; ++attempt)
        grow_cluster(stepper, words, spins, (words.next() & 1) != 0);
      stepper.count_attempts(attempts);
    }
    ++run.updates;
    stepper.spend(50.0 * static_cast<double>(members_.size()));
    finish_round(stepper, spins);
  }
}

void Wolff::grow_cluster(Stepper& stepper, WordStream& words, int8_t* spins, bool reverse) {
  System& system = stepper.system;
  const Extent& extent = system.extent();
  const Neighbours& neighbours = *system.neighbours();
  int first = 0;
  do first = below(words.next(), extent.sites());
  while (spins[first] == 0);

  // The spins of members are doubled until the end of the round, to mark them.
  const auto join = [&](Site site) {
    int8_t& spin = spins[extent.index(site)];
    spin = static_cast<int8_t>(2 * spin);
    members_.push_back({site, reverse});
  };
  size_t next = members_.size();
  const auto start = static_cast<ptrdiff_t>(next);
  if ((spins[first] & 1) != 0) join(extent.site(first));
  for (; next < members_.size(); ++next) {
    const Site site = members_[next].site;
    const double pull = spins[extent.index(site)] * system.exchange();
    neighbours.for_each(site, [&](const Link& link, Site end) {
      const int8_t other = spins[extent.index(end)];
      const bool satisfied = (other & 1) != 0 && pull * other * link.onto_start[kAlong] > 0;
      if (satisfied &&
          words.next() * 0x1p-32 < join_probabilities_[&link - neighbours.links().data()])
        join(end);
    });
  }
  const auto held = [&](const Member& member) { return system.pinned(member.site); };
  if (system.has_pins() && std::any_of(members_.begin() + start, members_.end(), held)) {
    for (auto member = members_.begin() + start; member != members_.end(); ++member)
      member->reversed = false;
  }
}

void Wolff::finish_round(Stepper& stepper, int8_t* spins) {
  System& system = stepper.system;
  const Extent& extent = system.extent();
  for (const auto& [site, reversed] : members_) {
    int8_t& spin = spins[extent.index(site)];
    spin = static_cast<int8_t>(spin / (reversed ? -2 : 2));
    if (!reversed) continue;
    system.add_to_spin_sum(extent.sublattice(site.column), int64_t{2} * spin);
    stepper.count_switches(1);
    stepper.record(extent.index(site));
  }
  members_.clear();
}

}  // namespace hotspice
