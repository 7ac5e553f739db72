#include "dynamics/kmc/small_neel.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace hotspice {
namespace {

constexpr double kLogUnit = 1 << kLogBits;
/// The range, in factors of 2 from the reference, in which the largest weight is kept. Floats then
/// cannot overflow, and what underflows is too rare for a 52-bit variate.
constexpr int kLowestTop = -40, kHighestTop = 60;
constexpr double kRoughError = 1e-4;  ///< of rough_exp2()

/// 2^x for x up to 1000, from its Taylor series around the nearest integer.
double rough_exp2(double x) {
  constexpr double kRounder = 0x1.8p52;
  x = larger(x, -1000.0);
  const double shifted = x + kRounder;
  const double r = (x - (shifted - kRounder)) * (1 / kLog2E);
  const double series = (1 + r) + r * r * ((0.5 + r * (1.0 / 6)) + r * r * (1.0 / 24));
  return series * std::bit_cast<double>((std::bit_cast<uint64_t>(shifted) + 1023) << 52);
}

double largest_size(const SiteValues& values) {
  return larger(values.largest(), -values.smallest());
}

}  // namespace

double SmallNeel::log_error(const System& system, const CompactTable& table) {
  const double rho = system.barrier_model().rho;
  const double per_joule = kLog2E * system.beta().largest();
  const double moment = system.largest_free_moment();
  // The logarithm is at most 2 |E| + rho |E_perp| + E_B, in units of kT ln 2.
  const double per_count = per_joule * moment * system.moment().largest() *
                           (2 * table.unit(kAlong) + rho * table.unit(kAcross));
  const double applied =
      2 * largest_size(system.applied(kAlong)) + rho * largest_size(system.applied(kAcross));
  const double range = per_count * CompactTable::kFullScale +
                       per_joule * (largest_size(system.anisotropy()) + moment * applied +
                                    (2 + rho) * system.largest_local_energy());
  // An integer field is off by two counts per source, and by three roundings of floats whose sum is
  // the full scale. The rate then takes under eight more roundings, and is cut to an integer.
  const double counts = 2.0 * system.magnets() + 2 + 3 * 0x1p-24 * CompactTable::kFullScale;
  const double error = per_count * counts + 0x1p-21 * range + 2 / kLogUnit;
  return range * kLogUnit < 0x1p29 ? error : kInfinity;
}

void SmallNeel::advance(Stepper& stepper, FlickerWatch& flicker) {
  System& system = stepper.system;
  Run& run = stepper.run;
  Clock& clock = stepper.clock;
  if (table_ != stepper.route.compact) fields_stamp_ = coefficients_stamp_ = {};
  table_ = stepper.route.compact;
  follow_parameters(system);
  const SmallKernels& kernels = system.kernels().small_neel;
  const double period = 1 / attempt_frequency(system, run.request);
  const double cost = 100 + 0.1 * system.extent().sites();
  bool bounded = bounds_stamp_ == Stamp(system.revisions().field, system.revisions().variation);
  do {
    const uint64_t batch = clock.step / SmallDraws::kCount;
    if (batch != drawn_batch_ || clock.seed != drawn_seed_) {
      kernels.draw(clock.seed, batch * SmallDraws::kCount, draws_);
      drawn_seed_ = clock.seed;
      drawn_batch_ = batch;
    }
    const uint64_t turn = clock.step++ % SmallDraws::kCount;
    const double scaled_wait = draws_.waits[turn] * period;
    if (!bounded && !(shortest_wait(system, scaled_wait, stepper.route.log_error) >
                      run.request.duration - run.elapsed)) {
      bound_rates(system, stepper.route.log_error);
      bounded = true;
    }
    if (!stepper.pass_time(bounded ? scaled_wait / sums_.total() * time_scale_ : kInfinity)) {
      stepper.count_attempts(1);
      ++run.updates;
      break;
    }
    stepper.spend(cost);
    const SmallCandidate candidate = kernels.pick(arrays_, sums_, draws_.picks[turn]);
    if (candidate.slot < 0) continue;
    const Site site = table_->site(candidate.slot);
    if (!accepts(system, candidate, site, draws_.variates[turn])) continue;
    stepper.count_attempts(1);
    ++run.updates;
    stepper.flip(site);
    flicker.note(system.extent().index(site));
    follow_switch(system, site, candidate.slot);
  } while (stepper.should_go_on());
  fields_stamp_ = Stamp(system.revisions().spins, system.revisions().structure);
  coefficients_stamp_ = Stamp(system.revisions().spins, system.revisions().parameters);
}

void SmallNeel::trim() {
  coefficients_ = PaddedVector<float>();
  logs_ = PaddedVector<int32_t>();
  coefficients_stamp_ = {};
}

void SmallNeel::follow_parameters(System& system) {
  const System::Revisions& revisions = system.revisions();
  system.release_stray_field();
  coefficients_stamp_.refresh(Stamp(revisions.spins, revisions.parameters), [&] {
    compute_coefficients(system);
    bounds_stamp_ = variation_stamp_ = {};
  });
  fields_stamp_.refresh(Stamp(revisions.spins, revisions.structure),
                        [&] { compute_fields(system); });
}

void SmallNeel::compute_coefficients(const System& system) {
  const Extent& extent = system.extent();
  const BarrierModel& model = system.barrier_model();
  const auto groups = static_cast<int>(table_->group_offsets().size());
  const size_t slots = static_cast<size_t>(groups) * kGroupSlots;
  const size_t blocks = (groups + kBlockGroups - 1) / kBlockGroups;
  const size_t padded = slots + kGroupSlots;  // for what SmallKernels::offsets writes beyond a row
  coefficients_.assign(2 * slots + 2 * padded + std::max<size_t>(blocks, kFewBlocks) * kGroupSlots,
                       0.0F);
  logs_.assign(blocks * kBlockGroups * kGroupSlots, static_cast<int32_t>(kNeverSwitches));
  fields_.resize(slots * system.barrier_components());
  shares_.resize(slots);
  float* base = coefficients_.data();
  slope_ = base + slots;
  offsets_[kAlong] = slope_ + slots;
  offsets_[kAcross] = offsets_[kAlong] + padded;
  std::fill_n(base, slots, kNeverSwitches);

  const double scale = kLog2E * kLogUnit;
  offset_scales_[kAlong] = scale;
  offset_scales_[kAcross] = scale * model.rho;
  const double largest = system.moment().largest();
  const double inverse_largest = largest > 0 ? 1 / largest : 0;
  // Where no coupling acts along the axes, the slope is counted in the unit across them.
  const double unit = table_->unit(kAlong) > 0 ? table_->unit(kAlong) : table_->unit(kAcross);
  for (Site site{0, 0}; site.row < extent.cells_y; ++site.row) {
    for (site.column = 0; site.column < extent.row_length(); ++site.column) {
      const int slot = table_->slot(site);
      const int spin = system.spins()[extent.index(site)];
      const double moment = system.moment()[site];
      const auto share = static_cast<float>(moment * inverse_largest);
      if (std::exchange(shares_[slot], share) != share) fields_stamp_ = {};
      if (spin == 0 || system.pinned(site)) continue;
      const double per_joule = scale * system.beta()[site];
      base[slot] = static_cast<float>(-per_joule * system.anisotropy()[site]);
      const double slope = 2 * spin * per_joule * moment * largest * unit;
      slope_[slot] = std::abs(slope) > 1e-30 ? static_cast<float>(slope) : 0;  // not denormal
    }
  }
  arrays_ = {
      .groups = groups,
      .table_offsets = table_->group_offsets().data(),
      .fields = {fields_.data(), model.rho != 0 ? fields_.data() + slots : nullptr},
      .base = base,
      .slope = slope_,
      .offsets = {},
      .across_factor = static_cast<float>(unit > 0 ? model.rho * table_->unit(kAcross) / unit : 0),
      .cap = model.vanished == VanishedBarrier::kBalanced ? 0 : -kNeverSwitches,
      .logs = logs_.data(),
      .block_sums = offsets_[kAcross] + padded};
}

void SmallNeel::compute_fields(const System& system) {
  const Extent& extent = system.extent();
  std::fill(fields_.begin(), fields_.end(), 0);
  for (Site site{0, 0}; site.row < extent.cells_y; ++site.row) {
    for (site.column = 0; site.column < extent.row_length(); ++site.column) {
      const float spin = system.spins()[extent.index(site)];
      if (spin != 0)
        system.kernels().small_neel.add(arrays_, source(site, spin * shares_[table_->slot(site)]));
    }
  }
  // No switch changes the parity of a sum, so rounding down leaves the same bit out in every state.
  for (int32_t& field : fields_) field >>= 1;
}

void SmallNeel::bound_rates(System& system, double error) {
  exact_ = system.arrays_without_stray_field();
  const bool has_offsets = arrays_.cap == 0 || system.neighbours() != nullptr ||
                           system.listed() != nullptr || !system.applied(kAlong).zero() ||
                           !system.applied(kAcross).zero();
  for (int component = 0; component < system.barrier_components(); ++component) {
    arrays_.offsets[component] = has_offsets ? offsets_[component] : nullptr;
    if (!has_offsets) continue;
    system.kernels().small_neel.offsets(exact_, component, offset_scales_[component],
                                        system.extent().cells_y, table_->row_slots(),
                                        offsets_[component]);
  }
  error_ = error;
  set_reference(reference_);
  pass(system.kernels(), nullptr);
  system.reset_field_variation();
  bounds_stamp_ = Stamp(system.revisions().field, system.revisions().variation);
  variation_stamp_ = Stamp(system.revisions().variation);
}

double SmallNeel::shortest_wait(const System& system, double scaled_wait, double error) const {
  if (variation_stamp_ != Stamp(system.revisions().variation)) return 0;
  // The limit must hold for the bounds that a new pass would give, so that skipping it changes
  // nothing. They exceed the rates by twice their error, by the straight lines of 2^x, and by at
  // most a factor 2 for the two channels.
  const double fall = system.barrier_model().steepest_fall() * system.largest_free_moment() *
                      system.field_variation();
  const double growth = kLog2E * system.beta().largest() * fall + 2 * error + 1.2;
  const double exponent = -reference_ - growth;
  if (!(exponent > -1000)) return 0;
  return scaled_wait / sums_.total() * rough_exp2(smaller(exponent, 1000.0));
}

void SmallNeel::set_reference(int reference) {
  if (std::exchange(reference_, reference) != reference) {
    time_scale_ = std::abs(reference) < 1000
                      ? std::bit_cast<double>(static_cast<uint64_t>(1023 - reference) << 52)
                      : std::ldexp(1.0, -reference);
  }
  sums_.bias = (127 - reference) * (1 << kLogBits) + static_cast<int32_t>(error_ * kLogUnit) + 1;
}

void SmallNeel::pass(const Kernels& kernels, const SmallSwitch* change) {
  kernels.small_neel.pass(arrays_, change, sums_);
  const int top = sums_.largest >> kLogBits;
  if (top - reference_ >= kLowestTop && top - reference_ <= kHighestTop) return;
  set_reference(top);
  kernels.small_neel.reweigh(arrays_, sums_);
}

bool SmallNeel::accepts(const System& system, const SmallCandidate& candidate, Site site,
                        double variate) const {
  const double error_factor =
      1 + error_ + 2 * kRoughError;  // above 2^error, as the error is below 1
  const double level = variate * candidate.weight;
  double rate = rough_exp2(candidate.easy / kLogUnit - reference_);
  if (arrays_.fields[kAcross] != nullptr)
    rate = (rate + rough_exp2(candidate.hard / kLogUnit - reference_)) / 2;
  if (level * error_factor < rate) return true;
  if (level >= rate * error_factor) return false;
  return level < switching_rate(system.barrier_model(), exact_landscape(system, site), reference_);
}

Landscape<double> SmallNeel::exact_landscape(const System& system, Site site) const {
  const Extent& extent = system.extent();
  const double spin = system.spins()[extent.index(site)];
  Landscape<double> at = landscape(exact_, system.barrier_model(), spin, site.row, site.column);
  for (int component = 0; component < system.barrier_components(); ++component) {
    const CouplingTable& table = table_->exact(component);
    double sum = 0;
    const int8_t* spins = system.spins().data();
    for (int row = 0; row < extent.cells_y; ++row) {
      const double* moments = system.moment().rows().at(row, 0);
      for (int cell = 0; cell < extent.cells_x; ++cell) {
        const double* couplings = table.at(0, site.row - row, -cell) + site.column;
        for (int q = 0; q < extent.basis; ++q)
          sum += couplings[q * table.source_stride()] * (*spins++ * *moments++);
      }
    }
    (component == kAlong ? at.energy : at.energy_perp) += spin * system.moment()[site] * sum;
  }
  return at;
}

void SmallNeel::follow_switch(const System& system, Site site, int slot) {
  const int index = system.extent().index(site);
  if (arrays_.offsets[kAlong] != nullptr) {
    if (const Neighbours* neighbours = system.neighbours())
      neighbours->for_each(site, [&](const Link&, Site end) { renew_offsets(system, end); });
    for (const Partner& partner : system.partners(index))
      renew_offsets(system, system.extent().site(partner.site));
  }
  const SmallSwitch change =
      source(site, static_cast<float>(system.spins()[index]) * shares_[slot]);
  pass(system.kernels(), &change);
}

void SmallNeel::renew_offsets(const System& system, Site site) {
  if (system.pinned(site)) return;
  const double spin = system.spins()[system.extent().index(site)];
  for (int component = 0; component < system.barrier_components(); ++component) {
    offsets_[component][table_->slot(site)] = static_cast<float>(
        scaled_energy(exact_, component, spin, site.row, site.column, offset_scales_[component]));
  }
}

}  // namespace hotspice
