#include "dynamics/kmc/small_neel.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "dynamics/kmc/rough_exp2.hpp"

namespace hotspice {

FilterScales SmallNeel::scales_of(const System& system, const CompactTable* table) {
  const BarrierModel& model = system.barrier_model();
  const bool rescaled = system.nucleation_moment() > 0;
  return {
      .rho = model.rho,
      .beta = system.beta().largest() *
              (rescaled ? system.nucleation_moment() / system.moment().smallest() : 1),
      .moment = system.moment().largest(),
      .free_moment = system.largest_free_moment(),
      .anisotropy = system.barrier_anisotropy().largest_size() * larger(model.astroid.b, 1.0),
      .applied = {system.applied(kAlong).largest_size(), system.applied(kAcross).largest_size()},
      .local_energy = system.largest_local_energy(),
      .units = {table != nullptr ? table->unit(kAlong) : 0,
                table != nullptr ? table->unit(kAcross) : 0},
      .magnets = system.magnets(),
      .steepness = model.tabulated() ? 2 * model.claims().slope : 1};
}

void SmallNeel::advance(Stepper& stepper, NeelDraws& draws, FlickerWatch& flicker) {
  System& system = stepper.system;
  Run& run = stepper.run;
  if (table_ != stepper.route.compact) fields_stamp_ = coefficients_stamp_ = {};
  table_ = stepper.route.compact;
  follow_parameters(system);
  const SmallKernels& kernels = system.kernels().small_neel;
  const double period = 1 / attempt_frequency(system, run.request);
  const double cost = 100 + 0.1 * system.extent().sites();
  bool bounded = bounds_stamp_ == Stamp(system.revisions().field, system.revisions().variation);
  do {
    const NeelDraws::Step random = draws.next(system.kernels(), stepper.clock);
    const double scaled_wait = random.wait * period;
    if (!bounded && !(shortest_wait(system, scaled_wait, stepper.route.log_error) >
                      run.request.duration - run.elapsed)) {
      bound_rates(system, stepper.route.log_error);
      bounded = true;
    }
    if (!stepper.pass_time(bounded ? scaled_wait / sums_.total() * time_scale_ : kInfinity)) {
      stepper.count_attempts(1);
      ++run.updates;
      // The next run must start from the bounds of a pass, or trim() would change its results.
      if (tightened_) bounds_stamp_ = {};
      break;
    }
    stepper.spend(cost);
    const SmallCandidate candidate = kernels.pick(arrays_, sums_, random.pick);
    if (candidate.slot < 0) continue;
    const Site site = table_->site(candidate.slot);
    const double level = random.variate * candidate.weight;
    if (arrays_.table.cells != nullptr ? !accepts_tabulated(system, candidate, site, level)
                                       : !accepts(system, candidate, site, level))
      continue;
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

void SmallNeel::compute_coefficients(System& system) {
  const SiteArrays& parameters = system.parameter_arrays();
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
      const double beta = barrier_beta(parameters, site.row, site.column);
      base[slot] = scales.base(beta, system.barrier_anisotropy()[site]);
      slope_[slot] = static_cast<float>(spin) * scales.slope(beta, moment);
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
             .table = model.table != nullptr ? *model.table : BarrierTable{},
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
  const bool has_offsets = arrays_.cap == 0 || arrays_.table.cells != nullptr ||
                           system.neighbours() != nullptr || system.listed() != nullptr ||
                           !system.applied(kAlong).zero() || !system.applied(kAcross).zero();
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
  // The bounds of a table have no fixed ratio to the rates.
  if (variation_stamp_ != Stamp(system.revisions().variation) || arrays_.table.cells != nullptr)
    return 0;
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
  tightened_ = false;
  keep_in_range(kernels);
}

void SmallNeel::keep_in_range(const Kernels& kernels) {
  const int top = sums_.largest >> kLogBits;
  if (top - reference_ >= kLowestTop && top - reference_ <= kHighestTop) return;
  set_reference(top);
  kernels.small_neel.reweigh(arrays_, sums_);
}

bool SmallNeel::accepts(const System& system, const SmallCandidate& candidate, Site site,
                        double level) const {
  const ChannelLogs logs =
      ChannelLogs::of(candidate.base, candidate.energy, candidate.tilt, arrays_.cap);
  double rate = rough_exp2(logs.easy / kLogUnit - reference_);
  if (arrays_.fields[kAcross] != nullptr)
    rate = (rate + rough_exp2(logs.hard / kLogUnit - reference_)) / 2;
  const Verdict verdict = filter_verdict(level, rate, error_factor(error_));
  if (verdict != Verdict::kUndecided) return verdict == Verdict::kAccepted;
  return level < switching_rate(system.barrier_model(), exact_landscape(system, site), reference_);
}

bool SmallNeel::accepts_tabulated(const System& system, const SmallCandidate& candidate, Site site,
                                  double level) {
  const BarrierModel& model = system.barrier_model();
  // Three steps, each dearer and sharper than the last: the table, the law in the 32-bit fields,
  // and the law in the exact fields.
  const auto log_of = [&](double barrier) { return smaller<double>(-barrier, arrays_.cap); };
  const auto rate_of = [&](double barrier) {
    return rough_exp2(log_of(barrier) / kLogUnit - reference_);
  };
  const auto range_of = [&](float tilt) {
    return arrays_.table.range(-candidate.base, tilt, candidate.energy);
  };
  const BarrierRange easy = range_of(-candidate.tilt);
  double lowest = rate_of(easy.high), gap = easy.high - easy.low;
  if (model.two_channels()) {
    const BarrierRange hard = range_of(candidate.tilt);
    lowest = (lowest + rate_of(hard.high)) / 2;
    gap = larger(gap, hard.high - hard.low);
  }
  const double factor = error_factor(error_);
  if (level * factor < lowest) return true;
  // Below 1, 2^x is at most 1 + x.
  if (gap < kLogUnit && level >= lowest * factor * (1 + gap / kLogUnit)) return false;

  const auto barrier_of = [&](double tilt) {
    return plain_barrier<double>(model, -candidate.base, tilt, -2.0 * candidate.energy);
  };
  const double easier = barrier_of(-candidate.tilt);
  const double rate = model.two_channels()
                          ? (rate_of(easier) + rate_of(barrier_of(candidate.tilt))) / 2
                          : rate_of(easier);
  const Verdict verdict = filter_verdict(level, rate, factor);
  if (verdict == Verdict::kUndecided)
    return level < switching_rate(model, exact_landscape(system, site), reference_);
  // A bound far above its rate would be drawn again and again.
  if (verdict == Verdict::kRejected && easier - easy.low > kTableSlack * kLog2E * kLogUnit) {
    logs_[candidate.slot] = static_cast<int32_t>(log_of(easier));
    tightened_ = true;
    system.kernels().small_neel.reweigh(arrays_, sums_);
    keep_in_range(system.kernels());
  }
  return verdict == Verdict::kAccepted;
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
