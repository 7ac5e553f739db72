#include "dynamics/ranking/score.hpp"

#include <algorithm>
#include <cmath>

namespace hotspice {

double Score::at(Site site, Vector2 residual, double field_margin) const {
  const SiteArrays& arrays = system_.arrays();
  const double spin = arrays.spins[system_.extent().index(site)];
  const double moment = system_.moment()[site];
  const auto energy = [&](int component, double more) {
    return spin * (upward_energy(arrays, component, site.row, site.column) + moment * more);
  };
  return of(
      site,
      landscape_with(arrays, energy(kAlong, residual.x),
                     components() == 2 ? energy(kAcross, residual.y) : 0, site.row, site.column),
      moment * field_margin);
}

DescentScore::DescentScore(const System& system) : Score(system) {
  const Coupling* coupling = system.coupling();
  const double moment = system.largest_free_moment();
  const double strongest_pair =
      coupling != nullptr ? moment * system.moment().largest() * coupling->profile(1).strongest : 0;
  const double listed = system.listed() != nullptr ? system.listed()->strongest() : 0;
  negligible_ = 1e-11 * (strongest_pair + std::abs(system.exchange()) + listed);
  least_gain_ = least_opposition_ = negligible_;
  if (coupling == nullptr) return;
  const Coupling::Errors errors = coupling->errors();
  least_gain_ += moment * moment * errors.self;
  least_opposition_ = least_gain_ + errors.relative * strongest_pair;
}

double GainScore::of(Site /*site*/, const Landscape<double>& at, double margin) const {
  return released_energy(system_.barrier_model(), ignore_barrier_, at, margin);
}

double GainScore::limits(const Block& block, double field_margin, double* out) const {
  return system_.kernels().descent_gains(system_.arrays(),
                                         ignore_barrier_ ? nullptr : &system_.barrier_model(),
                                         field_margin, block, out);
}

double GainScore::field_for(Site site, double value, double gap) const {
  if (ignore_barrier_ || value != 0) return gap / (2 * system_.moment()[site]);
  return kInfinity;  // The magnet has a barrier, and its score jumps when that vanishes.
}

double AstroidScore::of(Site site, const Landscape<double>& at, double margin) const {
  if (at.energy + margin <= least_opposition_ || at.log_frequency == -kInfinity) return 0;
  const double weight = *weights_.at(site.row, site.column);
  const double across = components() == 2 ? std::max(std::abs(at.energy_perp) + margin, 0.0) : 0;
  return astroid_value(shape_.exact, weight * (at.energy + margin), weight * across);
}

double AstroidScore::limits(const Block& block, double field_margin, double* out) const {
  return system_.kernels().astroid_values(system_.arrays(), shape_, weights_, least_opposition_,
                                          components() == 2, field_margin, block, out);
}

double AstroidScore::contenders(double* out) {
  // The best value mostly falls in small steps, so the costly powers of the astroid are evaluated
  // only for the few magnets near the last best.
  const RoughAstroid likely = shape_.above(lowest_best_ * (1 - margin_));
  double limit =
      system_.kernels().astroid_values(system_.arrays(), likely, weights_, least_opposition_,
                                       components() == 2, 0, all_sites(), out);
  const bool missed = likely.level > 1 && tied_with(least_under(limit)) <= likely.level;
  if (missed) limit = limits(all_sites(), 0, out);
  margin_ = std::clamp(margin_ * (missed ? 4 : 0.95), 1e-3, 0.5);
  lowest_best_ = std::min(lowest_best_, limit);
  return limit;
}

double AstroidScore::field_for(Site site, double value, double gap) const {
  const double switching_field = 1 / (*weights_.at(site.row, site.column) * system_.moment()[site]);
  const Astroid& shape = shape_.exact;
  const double slope = 2 / (shape.b * shape.gamma) + 2 / (shape.c * shape.beta);
  return gap / std::max(value, 1.0) * switching_field / slope;
}

double RateScore::of(Site site, const Landscape<double>& at, double margin) const {
  const RateFactors* scaling = rate_scaling_.view();
  if (scaling == nullptr) return log2_switching_rate(system_.barrier_model(), at, margin);
  return log2_scaled_rate(system_.barrier_model(), at, *scaling->factors.at(site.row, site.column),
                          scaling->slowest, margin);
}

double RateScore::limits(const Block& block, double field_margin, double* out) const {
  return system_.kernels().log_rates(system_.arrays(), system_.barrier_model(),
                                     rate_scaling_.view(), field_margin, block, out);
}

double RateScore::field_for(Site site, double /*value*/, double gap) const {
  const double slope =
      system_.barrier_model().sensitivity() * system_.barrier_moment(system_.moment()[site]);
  return gap / (kLog2E * system_.beta()[site] * slope);
}

}  // namespace hotspice
