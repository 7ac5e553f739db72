#include "protocols/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "engine/disorder.hpp"
#include "support/interrupt.hpp"
#include "support/memory.hpp"

namespace hotspice {
namespace {

uint64_t seed_of_member(uint64_t seed, size_t index) {
  return as_seed(draw(seed, Purpose::kEnsemble, index));
}

}  // namespace

Member::Member(Engine& model, uint64_t seed)
    : model_(model),
      simulation_(model.simulation().system(), seed),
      temperature_(model.parameter(Parameter::kTemperature)) {
  Clock& clock = simulation_.clock();
  clock = model.simulation().clock();
  clock.step = 0;
  simulation_.reseed(seed);
}

void Member::set_field(const Value& magnitude, const Value& angle) {
  model_.apply_field_to(system(), magnitude, angle);
}

void Member::scale_moments(double factor) {
  if (!unscaled_)
    unscaled_ = std::make_unique<std::pair<SiteValues, SiteValues>>(system().moment(),
                                                                    system().anisotropy());
  system().set_moment(unscaled_->first.times(factor));
  system().set_plain(Parameter::kAnisotropy, unscaled_->second.times(factor * factor));
}

void Member::begin() {
  Simulation& model = model_.simulation();
  for (const int component : {kAlong, kAcross})
    system().set_applied(component, model.parameters().applied(component).given());
  system().set_barrier_model(model.parameters().barrier_model());
}

void Member::end() {
  if (unscaled_) scale_moments(1);
  unscaled_.reset();
  simulation_.trim();
}

void Member::set_parameter(Parameter which, const Value& value) {
  if (which == Parameter::kTemperature && value.uniform()) {
    temperature_ = value;
    return system().set_temperature({&value.number, 1});
  }
  const std::vector<double> values = model_.by_site(value);
  switch (which) {
    case Parameter::kTemperature:
      temperature_ = value;
      return system().set_temperature(values);
    case Parameter::kMoment:
      return system().set_moment(values);
    case Parameter::kAnisotropy:
      return system().set_plain(which, values);
    default:
      throw std::invalid_argument("the members of an ensemble differ only in T, E_B and moment");
  }
}

void Member::read_parameter(Parameter which, double* grid) const {
  const Grid& layout = model_.grid();
  if (which == Parameter::kTemperature) {
    for (int64_t cell = 0; cell < layout.size(); ++cell) grid[cell] = temperature_[cell];
    return;
  }
  const System& own = simulation_.parameters();
  const SiteValues& values = which == Parameter::kMoment ? own.moment() : own.anisotropy();
  std::fill_n(grid, layout.size(), 0.0);
  size_t index = 0;
  for (Site site{0, 0}; site.row < own.extent().cells_y; ++site.row) {
    for (site.column = 0; site.column < own.extent().row_length(); ++site.column, ++index) {
      if (own.spins()[index] != 0) grid[layout.indices[index]] = values[site];
    }
  }
}

double Member::mean(Parameter which) const {
  const System& own = simulation_.parameters();
  const bool temperature = which == Parameter::kTemperature;
  const SiteValues& values = which == Parameter::kMoment ? own.moment() : own.anisotropy();
  if (temperature ? temperature_.uniform() : values.uniform())
    return temperature ? temperature_.number : values.largest();
  const std::span<const double> stored = values.stored();
  double total = 0;
  for (size_t site = 0; site < own.spins().size(); ++site) {
    if (own.spins()[site] == 0) continue;
    total += temperature ? temperature_[model_.grid().indices[site]]
                         : stored[site < stored.size() ? site : site % stored.size()];
  }
  return total / own.magnets();
}

void Member::draw_disorder(double barrier_spread, double moment_spread) {
  const auto drawn = [&](Parameter which, double spread) {
    return disordered(simulation_, model_.grid(), static_cast<uint32_t>(which),
                      model_.parameter(which), spread);
  };
  if (barrier_spread > 0)
    system().set_plain(Parameter::kAnisotropy, drawn(Parameter::kAnisotropy, barrier_spread));
  if (moment_spread > 0) system().set_moment(drawn(Parameter::kMoment, moment_spread));
}

void Member::draw_spins() {
  Clock& clock = simulation_.clock();
  std::vector<int8_t> spins(system().spins().begin(), system().spins().end());
  for (size_t site = 0; site < spins.size(); ++site) {
    if (spins[site] == 0) continue;
    const RandomWords words =
        draw(clock.seed, Purpose::kDisorder, clock.step, 1, model_.grid().indices[site]);
    spins[site] = static_cast<int8_t>(2 * below(words.a, 2) - 1);
  }
  ++clock.step;
  simulation_.set_spins(spins);
}

Ensemble::Ensemble(Engine& model, size_t size, uint64_t seed) : model_(model) {
  constexpr double kPerSite = 90, kPerMember = 6000;  // bytes
  if (model.simulation().has_hook())
    throw std::invalid_argument("an ensemble cannot call a user-defined energy");
  const double sites = model.lattice().extent.sites();
  require_memory(static_cast<double>(size) * (kPerMember + kPerSite * sites),
                 "an ensemble of " + std::to_string(size) + " members");
  model.simulation().system().forget_fields();
  members_.reserve(size);
  for (size_t index = 0; index < size; ++index) {
    if (index % 4096 == 4095) check_interrupt();
    members_.push_back(std::make_unique<Member>(model, seed_of_member(seed, index)));
  }
}

std::vector<Sample*> Ensemble::samples() const {
  std::vector<Sample*> all;
  all.reserve(size());
  for (const auto& member : members_) all.push_back(member.get());
  return all;
}

void Ensemble::renew_noise(uint64_t seed) {
  for (size_t index = 0; index < size(); ++index)
    members_[index]->simulation().renew_noise(seed_of_member(seed, index));
}

void Ensemble::for_each(double cost, const std::function<void(Member&, size_t)>& visit) {
  const System& system = model_.simulation().parameters();
  const auto count = static_cast<int>(size());
  parallel_ranges(system.threads(), count, cost * count * system.extent().sites(),
                  [&](int begin, int end) {
                    for (int index = begin; index < end; ++index) visit(*members_[index], index);
                  });
}

}  // namespace hotspice
