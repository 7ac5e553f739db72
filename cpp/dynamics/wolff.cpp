#include "dynamics/wolff.hpp"

#include <cmath>

#include "dynamics/word_stream.hpp"

namespace hotspice {
namespace {

void check_applicable(const Stepper& stepper) {
  const System& system = stepper.system;
  const char* obstacle = nullptr;
  if (system.neighbours() == nullptr) obstacle = "there is no ExchangeEnergy";
  if (!system.beta().uniform()) obstacle = "T is not uniform";
  if (!system.applied(kAlong).zero()) obstacle = "there is an applied field";
  if (stepper.has_hook()) obstacle = "there is a user-defined energy";
  if (system.coupling() != nullptr) obstacle = "there is a magnetostatic energy";
  if (obstacle == nullptr) return;
  throw std::invalid_argument(
      std::string("Wolff clusters need exchange alone at one temperature, but ") + obstacle +
      "; use Scheme.METROPOLIS");
}

}  // namespace

void Wolff::advance(Stepper& stepper) {
  check_applicable(stepper);
  System& system = stepper.system;
  Run& run = stepper.run;
  if (parameter_revision_ != system.parameter_revision()) {
    parameter_revision_ = system.parameter_revision();
    clusters_ = sizes_ = 0;
    join_probabilities_.clear();
    for (const Link& link : system.neighbours()->links()) {
      const double bond_energy = std::abs(system.exchange() * link.onto_start[kAlong]);
      join_probabilities_.push_back(-std::expm1(-2 * system.beta().largest() * bond_energy));
    }
  }
  if (run.cluster_weight < 0)
    run.cluster_weight = clusters_ > 0 ? std::llround(sizes_ / clusters_) : 0;

  int8_t* spins = system.begin_direct_flips();
  while (stepper.should_go_on()) {
    const int size = flip_cluster(stepper, spins);
    ++clusters_;
    sizes_ += size;
    ++run.updates;
    stepper.count_switches(size);
    stepper.count_attempts(run.cluster_weight > 0 ? run.cluster_weight : size);
    stepper.spend(50.0 * size);
  }
}

int Wolff::flip_cluster(Stepper& stepper, int8_t* spins) {
  System& system = stepper.system;
  const Extent& extent = system.extent();
  const Neighbours& neighbours = *system.neighbours();
  WordStream words(stepper.clock, Purpose::kCluster);
  cluster_.clear();
  // Members are reversed as they join, and doubled until the end to mark them.
  const auto join = [&](Site site) {
    int8_t& spin = spins[extent.index(site)];
    spin = static_cast<int8_t>(-2 * spin);
    cluster_.push_back(site);
  };
  while (cluster_.empty()) {
    const int index = below(words.next(), extent.sites());
    if (spins[index] != 0) join(extent.site(index));
  }
  // NOLINTNEXTLINE(modernize-loop-convert): the cluster grows
  for (size_t next = 0; next < cluster_.size(); ++next) {
    const Site site = cluster_[next];
    const double pull = -spins[extent.index(site)] * system.exchange();
    neighbours.for_each(site, [&](const Link& link, Site end) {
      const int8_t other = spins[extent.index(end)];
      const bool satisfied = (other & 1) != 0 && pull * other * link.onto_start[kAlong] > 0;
      if (satisfied &&
          words.next() * 0x1p-32 < join_probabilities_[&link - neighbours.links().data()])
        join(end);
    });
  }
  for (const Site site : cluster_) {
    int8_t& spin = spins[extent.index(site)];
    system.add_to_spin_sum(extent.sublattice(site.column), spin);
    spin = static_cast<int8_t>(spin / 2);
    stepper.record(extent.index(site));
  }
  return static_cast<int>(cluster_.size());
}

}  // namespace hotspice
