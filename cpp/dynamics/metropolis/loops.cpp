#include "dynamics/metropolis/loops.hpp"

#include <algorithm>

#include "physics/acceptance.hpp"

namespace hotspice {

void Loops::set_vertices(std::span<const int> heads, std::span<const int> tails) {
  if (heads.size() != tails.size()) throw std::invalid_argument("expected a tail for every head");
  exits_.clear();
  for (int site = 0; site < static_cast<int>(heads.size()); ++site) {
    if (heads[site] < 0 || tails[site] < 0) continue;
    exits_.resize(std::max<size_t>(exits_.size(), std::max(heads[site], tails[site]) + 1));
    exits_[tails[site]].push_back({site, 1, heads[site]});
    exits_[heads[site]].push_back({site, -1, tails[site]});
  }
  arrival_.assign(exits_.size(), -1);
  in_loop_.assign(heads.size(), 0);
}

void Loops::advance(Stepper& stepper) {
  System& system = stepper.system;
  if (exits_.empty() || in_loop_.size() != system.spins().size()) {
    throw std::invalid_argument("loop moves need in-plane magnets that meet at vertices");
  }
  if (!system.beta().uniform() || stepper.has_hook()) {
    throw std::invalid_argument("loop moves need a uniform T, and no user-defined energy");
  }
  stepper.prepare(stepper.route.demand);
  while (stepper.should_go_on()) {
    WordStream words(stepper.clock, Purpose::kLoop);
    walk(system, words);
    ++stepper.run.updates;
    stepper.spend(100.0 * static_cast<double>(track_.size() + 1));
    if (!loop_.empty() &&
        metropolis_accepts(system.beta().largest() * reversal_energy(system), words.next())) {
      ++stepper.run.accepted_loops;
      for (const int index : loop_) stepper.flip(system.extent().site(index));
    }
    stepper.flush_if_due();
  }
}

void Loops::walk(const System& system, WordStream& words) {
  const auto is_open = [&](const Exit& exit) {
    return system.spins()[exit.site] == exit.spin &&
           !(system.has_pins() && system.pinned(system.extent().site(exit.site)));
  };
  track_.clear();
  loop_.clear();
  int vertex = below(words.next(), static_cast<int>(exits_.size()));
  while (arrival_[vertex] < 0) {
    arrival_[vertex] = static_cast<int>(loop_.size());
    track_.push_back(vertex);
    const std::vector<Exit>& exits = exits_[vertex];
    const auto open = static_cast<int>(std::count_if(exits.begin(), exits.end(), is_open));
    if (open == 0) break;
    int skip = below(words.next(), open);
    const Exit& taken = *std::find_if(
        exits.begin(), exits.end(), [&](const Exit& exit) { return is_open(exit) && skip-- == 0; });
    loop_.push_back(taken.site);
    vertex = taken.destination;
  }
  loop_.erase(loop_.begin(), loop_.begin() + arrival_[vertex]);
  for (const int visited : track_) arrival_[visited] = -1;
}

/// The cost dE [J] of reversing loop_. Each member's energy changes sign, except for its pairs
/// within the loop, which stay as they are.
double Loops::reversal_energy(System& system) {
  const Extent& extent = system.extent();
  const auto& spins = system.spins();
  double own = 0;
  double internal = 0;
  members_.clear();
  for (const int index : loop_) {
    const Site site = extent.site(index);
    const double moment = spins[index] * system.moment()[site];
    own += system.exact_energy(site);
    if (const Coupling* coupling = system.coupling()) {
      for (const Member& other : members_)
        internal += coupling->between(site, other.site) * moment * other.moment;
    }
    if (system.neighbours() != nullptr) {
      system.neighbours()->for_each(site, [&](const Link& link, Site end) {
        const int other = extent.index(end);
        internal -= in_loop_[other] * system.exchange() * link.onto_start[kAlong] * spins[index] *
                    spins[other];
      });
    }
    for (const Partner& partner : system.partners(index))
      internal +=
          in_loop_[partner.site] * partner.onto_start[kAlong] * spins[index] * spins[partner.site];
    members_.push_back({site, moment});
    in_loop_[index] = 1;
  }
  for (const int index : loop_) in_loop_[index] = 0;
  return 4 * internal - 2 * own;
}

}  // namespace hotspice
