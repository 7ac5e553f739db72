#include "dynamics/descent/descent.hpp"

#include <algorithm>
#include <cmath>

#include "field/energies.hpp"

namespace hotspice {
namespace {

/// Switches, in order, each candidate that still gains `level` [J] when its turn comes.
void switch_candidates(Stepper& stepper, const double* gains, double level) {
  System& system = stepper.system;
  Run& run = stepper.run;
  const int sites = system.extent().sites();
  while (!stepper.paused()) {
    const int index = system.kernels().find_at_least(gains, run.member, sites, level);
    run.within_batch = index < sites;
    if (!run.within_batch) return;
    run.member = index + 1;
    const Site site = system.extent().site(index);
    const bool downhill = 2 * system.exact_energy(site) >= level;
    if (downhill &&
        (run.request.ignore_barrier ||
         ranked_barrier(system.barrier_model(), system.exact_landscape(site), -1, 0.0) <= 0)) {
      stepper.flip(site);
    }
    stepper.flush_if_due();
    stepper.spend(1000);
  }
}

}  // namespace

void Descent::advance(Stepper& stepper) {
  System& system = stepper.system;
  const Request& request = stepper.run.request;
  if (request.method != ranked_.method || request.ignore_barrier != ranked_.ignore_barrier ||
      request.astroid != ranked_.astroid) {
    ranking_.forget();
    ranked_ = request;
  }
  if (request.method == Method::kAstroid) {
    weights_stamp_.refresh(Stamp(system.moment().revision(), system.switching_fields().revision()),
                           [&] {
                             compute_weights(system);
                             ranking_.forget();
                           });
    if (shape_.exact != request.astroid) shape_ = RoughAstroid(request.astroid);
    AstroidScore score(system, shape_, weights_.rows());
    return switch_in_order(stepper, score);
  }
  if (!request.ignore_barrier) check_barrier_model(system);
  GainScore score(system, request.ignore_barrier);
  if (request.method == Method::kDescent) return switch_in_batches(stepper, score);
  switch_in_order(stepper, score);
}

void Descent::switch_in_batches(Stepper& stepper, GainScore& score) {
  System& system = stepper.system;
  Run& run = stepper.run;
  stepper.prepare(stepper.route.demand);
  scores_.resize(system.extent().sites());
  while (stepper.should_go_on()) {
    if (!run.within_batch) {
      system.make_exact(score.components());
      run.best_gain = score.contenders(scores_.data());
      run.member = 0;
      run.stopped = run.best_gain <= score.floor();
      stepper.spend(system.extent().sites());
      if (run.stopped) return;
    }
    run.within_batch = true;
    switch_candidates(stepper, scores_.data(), run.best_gain / 2);
  }
}

void Descent::switch_in_order(Stepper& stepper, DescentScore& score) {
  System& system = stepper.system;
  const Demand ranked{Demand::Use::kRanking, score.components()};
  const bool can_rank = stepper.route.path == Path::kRanked;
  while (stepper.should_go_on()) {
    const bool passes = !can_rank || ranking_.suspended(system);
    stepper.prepare(passes ? stepper.route.demand : ranked);
    if (!passes) ranking_.prepare(stepper, score);
    do {
      const int next = passes ? best_of_all(stepper, score) : best_ranked(score);
      stepper.run.stopped = next == kNone;
      if (passes) ranking_.report_pass();
      if (next >= 0) passes ? stepper.flip(system.extent().site(next)) : ranking_.flip(next);
    } while (stepper.should_go_on() && (!can_rank || passes == ranking_.suspended(system)));
  }
}

int Descent::best_of_all(Stepper& stepper, DescentScore& score) {
  const Extent& extent = stepper.system.extent();
  const int sites = extent.sites();
  const auto next_reaching = [&](int begin, double level) {
    return stepper.system.kernels().find_at_least(scores_.data(), begin, sites, level);
  };
  scores_.resize(sites);
  stepper.spend(2.0 * sites);
  // Cheap upper limits on the scores find the few contenders, and exact scores choose among them.
  const double limit = score.contenders(scores_.data());
  if (limit <= score.floor()) return kNone;
  double level = score.tied_with(score.least_under(limit));
  if (level == score.tied_with(limit) && limit < kInfinity) return next_reaching(0, level);
  for (double best = -kInfinity;; level = score.tied_with(best)) {
    const int first = next_reaching(0, level);
    for (int index = first; index < sites; index = next_reaching(index + 1, level)) {
      scores_[index] = score.at(extent.site(index));
      best = std::max(best, scores_[index]);
    }
    // Only a limit that overflowed can have put the level too high.
    if (score.tied_with(best) >= level)
      return best > score.floor() ? next_reaching(first, score.tied_with(best)) : kNone;
  }
}

int Descent::best_ranked(const DescentScore& score) {
  if (ranking_.rebuild_if_due()) return kUndecided;
  double best = 0;
  for (int exact = -1;;) {
    best = ranking_.tree().top();
    if (best <= score.floor()) {
      ranking_.loosen(score.floor(), 0);
      return kNone;
    }
    const int index = ranking_.tree().first_at_least(best);
    if (index == exact) break;
    if (ranking_.is_unknown(index)) {
      // In an avalanche, one magnet's lower limit often beats all other upper limits, so that it
      // wins without its residual being summed.
      const double lowest = ranking_.lowest(index);
      ranking_.tree().set(index, -kInfinity);
      if (lowest > score.floor() && score.tied_with(lowest) > ranking_.tree().top()) {
        ranking_.loosen(lowest, 0);
        return index;
      }
    }
    if (ranking_.tighten(index) >= best) break;
    exact = index;
    if (ranking_.rebuild_if_due()) return kUndecided;
  }
  best = ranking_.tree().top();
  for (const double level = score.tied_with(best);;) {
    const int index = ranking_.tree().first_at_least(level);
    if (ranking_.tree().scores()[index] == best || ranking_.tighten(index) >= level) {
      ranking_.loosen(best, 0);
      return index;
    }
  }
}

void Descent::compute_weights(const System& system) {
  const Extent& extent = system.extent();
  const bool repeats = system.moment().repeats() && system.switching_fields().repeats();
  std::vector<double> weights(repeats ? extent.basis : extent.sites());
  for (int index = 0; index < static_cast<int>(weights.size()); ++index) {
    const double energy =
        system.moment()[extent.site(index)] * system.switching_fields()[extent.site(index)];
    weights[index] = energy > 0 ? 1 / energy : 0;
  }
  weights_.assign(weights);
}

}  // namespace hotspice
