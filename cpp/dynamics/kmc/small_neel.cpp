#include "dynamics/kmc/small_neel.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace hotspice {
namespace {

/// 2^x to within kRoughError, for x up to 1000, from its Taylor series around the nearest integer.
double rough_exp2(double x) {
  constexpr double kRounder = 0x1.8p52;
  x = larger(x, -1000.0);
  const double shifted = x + kRounder;
  const double r = (x - (shifted - kRounder)) * (1 / kLog2E);
  const double series = (1 + r) + r * r * ((0.5 + r * (1.0 / 6)) + r * r * (1.0 / 24));
  return series * std::bit_cast<double>((std::bit_cast<uint64_t>(shifted) + 1023) << 52);
}

}  // namespace

FilterScales SmallNeel::scales_of(const System& system, const CompactTable* table) {
  return {
      .rho = system.barrier_model().rho,
      .beta = system.beta().largest(),
      .moment = system.moment().largest(),
      .free_moment = system.largest_free_moment(),
      .anisotropy = system.anisotropy().largest_size(),
      .applied = {system.applied(kAlong).largest_size(), system.applied(kAcross).largest_size()},
      .local_energy = system.largest_local_energy(),
      .units = {table != nullptr ? table->unit(kAlong) : 0,
                table != nullptr ? table->unit(kAcross) : 0},
      .magnets = system.magnets()};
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

  const FilterScales scales = scales_of(system, table_);
  for (const int component : {kAlong, kAcross})
    offset_scales_[component] = scales.energy_scale(component);
  for (Site site{0, 0}; site.row < extent.cells_y; ++site.row) {
    for (site.column = 0; site.column < extent.row_length(); ++site.column) {
      const int slot = table_->slot(site);
      const int spin = system.spins()[extent.index(site)];
      const double moment = system.moment()[site];
      const float share = scales.share(moment);
      if (std::exchange(shares_[slot], share) != share) fields_stamp_ = {};
      if (spin == 0 || system.pinned(site)) continue;
      base[slot] = scales.base(system.beta()[site], system.anisotropy()[site]);
      slope_[slot] = static_cast<float>(spin) * scales.slope(system.beta()[site], moment);
    }
  }
  arrays_ = {.groups = groups,
             .table_offsets = table_->group_offsets().data(),
             .fields = {fields_.data(), model.rho != 0 ? fields_.data() + slots : nullptr},
             .base = base,
             .slope = slope_,
             .offsets = {},
             .across_factor = scales.across_factor(),
             .cap = log_cap(model.vanished),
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
  sums_.bias = weight_bias(reference, log_margin(error_));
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
  const double level = variate * candidate.weight;
  double rate = rough_exp2(candidate.logs.easy / kLogUnit - reference_);
  if (arrays_.fields[kAcross] != nullptr)
    rate = (rate + rough_exp2(candidate.logs.hard / kLogUnit - reference_)) / 2;
  const Verdict verdict = filter_verdict(level, rate, error_factor(error_));
  if (verdict != Verdict::kUndecided) return verdict == Verdict::kAccepted;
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
