#include "engine/engine.hpp"

#include <algorithm>
#include <utility>

#include "engine/disorder.hpp"
#include "simd/dispatch.hpp"

namespace hotspice {

Engine::Engine(std::shared_ptr<const Lattice> lattice, Grid grid, std::span<const int8_t> spins,
               uint64_t seed)
    : simulation_(System(std::move(lattice), choose_kernels(), 1), seed), grid_(std::move(grid)) {
  const auto outside = [&](int index) { return index >= grid_.size(); };
  if (grid_.indices.size() != system().spins().size() ||
      std::any_of(grid_.indices.begin(), grid_.indices.end(), outside)) {
    throw std::invalid_argument("expected a grid index for each site");
  }
  grid_.indices = system().lattice().reordered(std::move(grid_.indices));
  grid_.cell_indices = system().lattice().reordered(std::move(grid_.cell_indices));
  for (size_t place = 0; place < kParameters.size(); ++place)
    parameters_[place] = kParameters[place].default_value;
  set_spins(spins);
}

void Engine::copy_settings(Engine& other, const std::shared_ptr<const Neighbours>& neighbours) {
  system().set_threads(other.system().threads());
  for (const ParameterRow& row : kParameters) set_parameter(row.which, other.parameter(row.which));
  rho_ = other.rho_;
  axes_ = other.axes_;
  for (const BuiltInTerm& term : other.terms_) set_term(term, neighbours);
  set_device(other.device_, other.make_device_);
  simulation_.clock() = other.simulation_.clock();
}

std::vector<int8_t> Engine::by_site(std::span<const int8_t> spins) const {
  if (static_cast<int64_t>(spins.size()) != grid_.size())
    throw std::invalid_argument("expected an array of the grid's shape");
  std::vector<int8_t> found(grid_.indices.size());
  for (size_t site = 0; site < found.size(); ++site)
    found[site] = grid_.indices[site] < 0 ? int8_t{0} : spins[grid_.indices[site]];
  return found;
}

void Engine::set_spins(std::span<const int8_t> spins) {
  const std::vector<int8_t> wanted = by_site(spins);
  const bool same_magnets =
      std::equal(wanted.begin(), wanted.end(), system().spins().begin(),
                 [](int8_t now, int8_t before) { return (now == 0) == (before == 0); });
  simulation_.set_spins(wanted);
  if (same_magnets) return;
  for (const ParameterRow& row : kParameters) apply(row.which);
  apply_zeeman();
}

std::vector<double> Engine::by_site(const Value& value) const {
  if (value.uniform()) return {value.number};
  grid_.check(value);
  return grid_.gather(simulation_.parameters().spins(),
                      [&](int index, size_t) { return value[index]; });
}

void Engine::set_parameter(Parameter which, Value value) {
  grid_.check(value);
  parameters_[static_cast<size_t>(which)] = std::move(value);
  apply(which);
}

void Engine::apply(Parameter which) {
  revision_.advance();
  const std::vector<double> values = by_site(parameter(which));
  switch (which) {
    case Parameter::kTemperature:
      return system().set_temperature(values);
    case Parameter::kMoment:
      return system().set_moment(values);
    case Parameter::kFrequency:
      return system().set_frequencies_and_pins(values, by_site(parameter(Parameter::kPinned)));
    case Parameter::kPinned:
      return system().set_frequencies_and_pins(by_site(parameter(Parameter::kFrequency)), values);
    default:
      return system().set_plain(which, values);
  }
}

void Engine::set_axes(std::array<double, 2> axes) {
  system().set_pair_models(pair_models(terms_, axes));
  axes_ = axes;
}

void Engine::set_device(std::string name, DeviceMaker make) {
  simulation_.set_device(make ? make() : nullptr);
  device_ = std::move(name);
  make_device_ = std::move(make);
}

const BuiltInTerm& Engine::term(const std::string& name) const {
  for (const BuiltInTerm& term : terms_) {
    if (term.name == name) return term;
  }
  throw std::invalid_argument("there is no built-in term called " + name);
}

std::vector<PairModel> Engine::pair_models(const std::vector<BuiltInTerm>& terms,
                                           std::array<double, 2> axes) const {
  const double inertia = (axes[0] * axes[0] + axes[1] * axes[1]) / 16;
  std::vector<PairModel> models;
  for (const BuiltInTerm& term : terms) {
    if (term.magnetostatic())
      models.push_back(term.pair_model(simulation_.parameters().lattice(), grid_, inertia));
  }
  return models;
}

PairModel Engine::pair_model(const std::string& name) const {
  return pair_models({term(name)}, axes_).at(0);
}

void Engine::set_term(const BuiltInTerm& term, std::shared_ptr<const Neighbours> neighbours) {
  std::vector<BuiltInTerm> terms = terms_;
  const auto same = std::find_if(terms.begin(), terms.end(),
                                 [&](const BuiltInTerm& other) { return other.name == term.name; });
  same == terms.end() ? terms.push_back(term) : static_cast<void>(*same = term);
  if (term.magnetostatic()) {
    system().set_pair_models(pair_models(terms, axes_));
  } else if (term.kind == TermKind::kExchange) {
    system().set_neighbours(std::move(neighbours));
    system().set_exchange(term.settings[0].number);
  } else if (term.kind == TermKind::kListed) {
    system().set_listed(term.listed_couplings(system().extent(), grid_));
  } else {
    for (const Value& setting : term.settings) grid_.check(setting);
    apply_field(system(), grid_, term.settings[0], term.settings[1], term.settings[2]);
  }
  terms_ = std::move(terms);
}

void Engine::remove_term(const std::string& name) {
  std::vector<BuiltInTerm> terms = terms_;
  if (std::erase_if(terms, [&](const BuiltInTerm& term) { return term.name == name; }) == 0) return;
  const BuiltInTerm& removed = term(name);
  if (removed.magnetostatic()) {
    system().set_pair_models(pair_models(terms, axes_));
  } else if (removed.kind == TermKind::kExchange) {
    system().set_neighbours(nullptr);
    system().set_exchange(0);
  } else if (removed.kind == TermKind::kListed) {
    system().set_listed(nullptr);
  } else {
    system().set_applied(Vector3{});
  }
  terms_ = std::move(terms);
}

void Engine::apply_zeeman() {
  for (const BuiltInTerm& term : terms_) {
    if (term.kind == TermKind::kZeeman)
      apply_field(system(), grid_, term.settings[0], term.settings[1], term.settings[2]);
  }
}

void Engine::change_field(const std::optional<Value>& magnitude,
                          const std::optional<Value>& angle) {
  for (const auto* given : {&magnitude, &angle}) {
    if (*given) grid_.check(**given);
  }
  for (BuiltInTerm& term : terms_) {
    if (term.kind != TermKind::kZeeman) continue;
    if (magnitude) term.settings[0] = *magnitude;
    if (angle) term.settings[1] = *angle;
    return apply_zeeman();
  }
  throw std::invalid_argument("there is no applied field to change");
}

void Engine::apply_field_to(System& other, const Value& magnitude, const Value& angle) const {
  grid_.check(magnitude);
  grid_.check(angle);
  for (const BuiltInTerm& term : terms_) {
    if (term.kind == TermKind::kZeeman)
      return apply_field(other, grid_, magnitude, angle, term.settings[2]);
  }
  throw std::invalid_argument("there is no applied field to change");
}

void Engine::set_custom(int component, const Value& energies) {
  system().set_custom(component, by_site(energies));
}

void Engine::set_switching_fields(const Value& fields, double spread) {
  draw_switching_fields(simulation_, grid_, fields, spread);
}

void Engine::isolate(const std::string& name, const std::function<void(System&, Term)>& read) {
  const BuiltInTerm& wanted = term(name);
  System& whole = simulation_.system();
  if (wanted.kind == TermKind::kListed) return read(whole, Term::kListed);
  if (!wanted.magnetostatic())
    return read(whole, wanted.kind == TermKind::kZeeman ? Term::kZeeman : Term::kExchange);
  if (pair_models(terms_, axes_).size() == 1) return read(whole, Term::kMagnetostatic);
  System alone(whole.shared_lattice(), whole.kernels(), whole.threads());
  alone.set_spins(whole.spins());
  alone.set_moment(by_site(parameter(Parameter::kMoment)));
  alone.set_pair_models({pair_model(name)});
  read(alone, Term::kMagnetostatic);
}

Request Engine::accept(const RunOptions& options) {
  system().set_barrier_model({options.law, options.vanished, rho_, options.nucleation_moment,
                              options.nucleation_moment > 0 ? options.request.astroid : Astroid{}});
  return options.request;
}

Request Engine::accept(const RunOptions& options, double duration, double steps) {
  Request request = accept(options);
  const bool timeless =
      request.method == Method::kWolff || (request.method == Method::kMetropolis && !request.timed);
  if (timeless && steps == kInfinity && duration < kInfinity) {
    throw std::invalid_argument(
        "this run would never end: time stands still under this scheme, so give MCsteps_max, or "
        "set params.METROPOLIS_TIME");
  }
  request.duration = duration;
  request.attempts = attempts_in(system(), steps);
  return request;
}

}  // namespace hotspice
