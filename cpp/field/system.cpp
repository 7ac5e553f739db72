#include "field/system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/memory.hpp"

namespace hotspice {
namespace {

const Extent& checked_extent(const Lattice& lattice) {
  require_memory(System::bytes_needed(lattice.extent, lattice.in_plane(), false), "this array");
  return lattice.extent;
}

/// The factor by which `values`, as SiteValues::assign() takes them, are a multiple of `old` to
/// within rounding; or 0.
double common_factor(std::span<const double> values, const SiteValues& old) {
  const std::span<const double> stored = old.stored();
  if (values.empty() || !(old.largest() > 0)) return 0;
  const double factor = *std::max_element(values.begin(), values.end()) / old.largest();
  const size_t count = std::max(values.size(), stored.size());
  for (size_t index = 0, i = 0, j = 0; index < count; ++index) {
    if (std::abs(values[i] - factor * stored[j]) > 1e-15 * values[i]) return 0;
    if (++i == values.size()) i = 0;
    if (++j == stored.size()) j = 0;
  }
  return factor;
}

/// The vector sum of one amount per sublattice.
template <class Amount>
Vector3 along_axes(const Lattice& lattice, const std::vector<Amount>& amounts) {
  Vector3 total{};
  for (size_t q = 0; q < amounts.size(); ++q)
    total = total + lattice.axes[q] * static_cast<double>(amounts[q]);
  return total;
}

}  // namespace

System::System(std::shared_ptr<const Lattice> lattice, const Kernels& kernels, int threads)
    : lattice_(std::move(lattice)),
      kernels_(&kernels),
      threads_(threads),
      state_(checked_extent(*lattice_)),
      spin_sums_(extent().basis, 0),
      zeros_(extent()),
      plain_(kPlainParameters, zeros_),
      beta_(zeros_),
      log_frequency_(zeros_),
      applied_{zeros_, zeros_},
      custom_{zeros_, zeros_},
      switching_fields_(zeros_),
      rule_anisotropy_(zeros_),
      stray_(extent(), kernels, threads),
      exchange_field_(extent(), lattice_->in_plane()) {
  beta_.assign(kColdestBeta);
  for (int slot = 0; slot < kPlainParameters; ++slot)
    plain_[slot].assign(kParameters[kFirstPlain + slot].default_value);
}

double System::bytes_needed(const Extent& extent, bool in_plane, bool magnetostatic) {
  constexpr double kPerSite = 80;       // spins, fields, rates and per-magnet parameters
  constexpr double kPerCellSite = 120;  // places, axes, and the rows of uniform values
  const bool scattered = extent.sites() == extent.basis && extent.basis > kMostDense;
  return kPerSite * extent.sites() + kPerCellSite * extent.basis +
         (magnetostatic ? Coupling::bytes_needed(extent, in_plane ? 2 : 1, scattered) : 0);
}

void System::set_threads(int threads) {
  threads_ = threads;
  stray_.set_threads(threads);
}

void System::set_moment(std::span<const double> values) {
  const double factor = common_factor(values, state_.moment);
  if (!state_.moment.assign(values)) return;
  // Stray fields are linear in the moments, so a ramp of Ms(T) needs no new transform.
  factor > 0 ? stray_.scale(factor) : stray_.invalidate();
  moment_sum_.reset();
  find_largest_free_moment();
  derive_rule_anisotropy();
  note_change(true);
}

void System::find_largest_free_moment() {
  largest_free_moment_ = state_.moment.largest();
  if (!has_pins() || state_.moment.uniform()) return;
  largest_free_moment_ = 0;
  for (Site site{0, 0}; site.row < extent().cells_y; ++site.row) {
    for (site.column = 0; site.column < extent().row_length(); ++site.column) {
      if (!pinned(site)) largest_free_moment_ = std::max(largest_free_moment_, state_.moment[site]);
    }
  }
}

void System::set_plain(Parameter which, std::span<const double> values) {
  note_change(plain_[static_cast<int>(which) - kFirstPlain].assign(values));
}

void System::set_temperature(std::span<const double> values) {
  scratch_.resize(values.size());
  std::transform(values.begin(), values.end(), scratch_.begin(), beta_at);
  note_change(beta_.assign(scratch_));
}

void System::set_frequencies_and_pins(std::span<const double> frequencies,
                                      std::span<const double> pinned) {
  const auto [lowest, highest] = std::minmax_element(frequencies.begin(), frequencies.end());
  frequencies_differ_ = *lowest != *highest;
  note_change(std::exchange(highest_frequency_, *highest) != *highest);
  scratch_.resize(std::max(frequencies.size(), pinned.size()));
  for (size_t index = 0; index < scratch_.size(); ++index) {
    scratch_[index] = pinned[index % pinned.size()] != 0
                          ? -kInfinity
                          : std::log2(frequencies[index % frequencies.size()] / *highest);
  }
  note_change(log_frequency_.assign(scratch_));
  find_largest_free_moment();
}

void System::set_applied(int component, std::span<const double> values) {
  if (!applied_[component].assign(values)) return;
  revisions_.field.advance();
  field_variation_ += applied_[component].last_change();
}

void System::set_applied(const Vector3& field) {
  if (!lattice_->in_plane()) return set_applied(kAlong, {&field.z, 1});
  scratch_.resize(extent().basis);
  for (const int component : {kAlong, kAcross}) {
    for (int q = 0; q < extent().basis; ++q)
      scratch_[q] = projected(field, lattice_->axis(q, component));
    set_applied(component, scratch_);
  }
}

void System::set_custom(int component, std::span<const double> values) {
  note_change(custom_[component].assign(values));
}

void System::set_pair_models(std::vector<PairModel> models) {
  stray_.set_coupling(
      models.empty() ? nullptr : Coupling::make(lattice_, std::move(models), *kernels_, threads_));
  planned_ = {};
  revisions_.structure.advance();
  note_change(true);
}

void System::set_neighbours(std::shared_ptr<const Neighbours> neighbours) {
  if (neighbours.get() == exchange_field_.neighbours()) return;
  exchange_field_.set_neighbours(std::move(neighbours));
  revisions_.structure.advance();
  note_change(true);
}

void System::set_exchange(double strength) {
  note_change(std::exchange(exchange_, strength) != strength);
}

void System::set_listed(std::shared_ptr<const ListedCouplings> couplings) {
  listed_field_.set_couplings(std::move(couplings));
  revisions_.structure.advance();
  note_change(true);
}

void System::set_barrier_model(BarrierModel model) {
  if (model.has_rule()) {
    model.rho = 1;
    model.vanished = VanishedBarrier::kContinue;
  }
  if (!lattice_->in_plane()) model.rho = 0;
  if (model.tabulated()) {
    if (!tabulated_law_ || !tabulated_law_->serves(model)) tabulated_law_ = TabulatedLaw::of(model);
    model = tabulated_law_->completed(model);
  }
  if (std::exchange(barrier_model_, model) == model) return;
  derive_rule_anisotropy();
  note_change(true);
}

void System::set_switching_fields(std::span<const double> values) {
  if (switching_fields_.assign(values)) derive_rule_anisotropy();
}

void System::share_switching_fields(const System& other) {
  switching_fields_.share(other.switching_fields_);
  derive_rule_anisotropy();
}

void System::derive_rule_anisotropy() {
  if (!barrier_model_.has_rule()) return;
  const bool repeats = moment().repeats() && switching_fields_.repeats();
  scratch_.resize(repeats ? extent().basis : extent().sites());
  for (int index = 0; index < static_cast<int>(scratch_.size()); ++index) {
    const Site site = extent().site(index);
    scratch_[index] = moment()[site] * switching_fields_[site] * barrier_model_.scale;
  }
  note_change(rule_anisotropy_.assign(scratch_));
}

void System::set_preference(PathPreference preference) {
  preference_ = preference;
  planned_ = {};
  note_change(true);
}

void System::set_spins(std::span<const int8_t> spins) {
  if (spins.size() != state_.spins.size())
    throw std::invalid_argument("expected one spin per site");
  // A few reversals are cheaper to add one by one than to recompute all fields.
  constexpr size_t kFew = 8;
  std::vector<int> reversed;
  bool followable = true;
  for (size_t index = 0; followable && index < spins.size(); ++index) {
    if (spins[index] == state_.spins[index]) continue;
    followable = spins[index] == -state_.spins[index] && reversed.size() < kFew;
    reversed.push_back(static_cast<int>(index));
  }
  if (followable) {
    for (const int index : reversed) flip(extent().site(index));
    stray_.flush_if_due(state_);
    return;
  }
  std::copy(spins.begin(), spins.end(), begin_direct_flips());
  std::fill(spin_sums_.begin(), spin_sums_.end(), 0);
  for (size_t cell = 0; cell < spins.size(); cell += spin_sums_.size()) {
    for (size_t q = 0; q < spin_sums_.size(); ++q) spin_sums_[q] += spins[cell + q];
  }
  magnets_ = static_cast<int>(spins.size() - std::count(spins.begin(), spins.end(), 0));
}

Vector3 System::spin_sum() const { return along_axes(*lattice_, spin_sums_); }

Vector3 System::moment_sum() {
  if (moment_sum_) return *moment_sum_;
  std::vector<double> sums(extent().basis, 0.0);
  const int8_t* spin = state_.spins.data();
  for (int row = 0; row < extent().cells_y; ++row) {
    const double* moment = state_.moment.rows().at(row, 0);
    for (int cell = 0; cell < extent().cells_x; ++cell) {
      for (double& sum : sums) sum += *spin++ * *moment++;
    }
  }
  return moment_sum_.emplace(along_axes(*lattice_, sums));
}

double System::flip(Site site) {
  int8_t& spin = state_.spins[extent().index(site)];
  spin = static_cast<int8_t>(-spin);
  const int change = 2 * spin;
  const int q = extent().sublattice(site.column);
  spin_sums_[q] += change;
  if (moment_sum_) moment_sum_ = *moment_sum_ + lattice_->axes[q] * (change * state_.moment[site]);
  revisions_.spins.advance();
  exchange_field_.flip(site, change);
  listed_field_.flip(extent().index(site), change);
  return 20 + stray_.flip(site, change * state_.moment[site]);
}

Window System::affected_window(int reach) const {
  if (preference_ == PathPreference::kEager) return Window::around(extent(), kEverywhere);
  return Window::around(extent(),
                        std::max(reach, neighbours() != nullptr ? neighbours()->reach() : 0));
}

int8_t* System::begin_direct_flips() {
  moment_sum_.reset();
  stray_.invalidate();
  exchange_field_.invalidate();
  listed_field_.invalidate();
  revisions_.spins.advance();
  return state_.spins.data();
}

const Plan& System::plan(Demand demand) {
  Planned& last = planned_[static_cast<size_t>(demand.use)];
  const double moment = largest_free_moment_;
  const double strength = 2 * moment * barrier_moment(moment) * beta_.largest() *
                          (1 + barrier_model_.rho * (demand.components - 1)) *
                          barrier_model_.claims().slope;
  // The best window changes slowly with temperature.
  if (demand.components != last.components || strength > 1.5 * last.strength ||
      1.5 * strength < last.strength) {
    last = {coupling() != nullptr
                ? choose_plan(*coupling(), demand, strength, preference_)
                : Plan{.reach = preference_ == PathPreference::kEager ? kEverywhere : 0},
            demand.components, strength};
  }
  return last.plan;
}

void System::prepare(Demand demand) {
  if (coupling() != nullptr) {
    const Plan& chosen = plan(demand);
    stray_.configure(chosen.reach, demand.components, state_, chosen.computes_pairs);
  }
  exchange_field_.require(state_);
  listed_field_.require(state_);
  refresh_arrays();
}

void System::make_exact(int components) {
  stray_.require(lattice_->in_plane() ? components : 1, state_);
  stray_.flush(state_);
  exchange_field_.require(state_);
  listed_field_.require(state_);
  refresh_arrays();
}

void System::release_stray_field() {
  stray_.release(state_);
  exchange_field_.require(state_);
  listed_field_.require(state_);
}

SiteArrays System::arrays_without_stray_field() {
  SiteArrays arrays = parameter_arrays();
  for (FieldTerms& terms : arrays.terms) terms.stray = zeros_.rows();
  return arrays;
}

double System::largest_local_energy() const {
  return (neighbours() != nullptr ? std::abs(exchange_) * neighbours()->most_per_site() : 0) +
         (listed() != nullptr ? listed()->largest_sum() : 0);
}

void System::trim() {
  scratch_ = std::vector<double>();
  stray_.trim();
}

void System::forget_fields() {
  begin_direct_flips();
  stray_.reset();
  planned_ = {};
  note_change(true);
}

void System::refresh_arrays() {
  const auto stored = [&](const double* values) {
    return values == nullptr ? zeros_.rows() : Rows{values, extent().row_length()};
  };
  arrays_.spins = state_.spins.data();
  arrays_.row_length = extent().row_length();
  arrays_.moment = state_.moment.rows();
  for (int slot = 0; slot < kPlainParameters; ++slot) arrays_.plain[slot] = plain_[slot].rows();
  arrays_.plain[static_cast<int>(Parameter::kAnisotropy) - kFirstPlain] =
      barrier_anisotropy().rows();
  arrays_.beta = beta_.rows();
  arrays_.log_frequency = log_frequency_.rows();
  for (const int component : {kAlong, kAcross}) {
    arrays_.terms[component] = {stored(stray_.values(component)), applied_[component].rows(),
                                stored(exchange_field_.values(component)),
                                stored(listed_field_.values(component)), custom_[component].rows()};
  }
  arrays_.exchange = exchange_;
  arrays_.nucleation_moment = nucleation_moment();
  arrays_.has_local_terms = neighbours() != nullptr || listed() != nullptr ||
                            !log_frequency_.zero() || !custom_[kAlong].zero() ||
                            !custom_[kAcross].zero();
}

double System::exact_energy(Site site) {
  return state_.spins[extent().index(site)] *
         (upward_energy(arrays_, kAlong, site.row, site.column) +
          state_.moment[site] * stray_.residual(site, 1).x);
}

Landscape<double> System::exact_landscape(Site site) {
  const double spin = state_.spins[extent().index(site)];
  Landscape<double> at = landscape(arrays_, barrier_model_, spin, site.row, site.column);
  if (stray_.has_pending()) {
    const double moment = spin * state_.moment[site];
    const Vector2 residual = stray_.residual(site, barrier_components());
    at.energy += moment * residual.x;
    at.energy_perp += moment * residual.y;
  }
  return at;
}

}  // namespace hotspice
