#include "dynamics/ranked_neel.hpp"

#include <cmath>

namespace hotspice {
namespace {

/// In log2 of a rate: the room that any watched magnet has, and how far below the total a rate must
/// lie to be given more.
constexpr double kLeastRoom = 0.5;
constexpr double kIrrelevant = 12;

}  // namespace

bool RankedNeel::suits(Stepper& stepper) {
  System& system = stepper.system;
  if (system.coupling() == nullptr || stepper.has_hook() || !system.barrier_model().monotonic())
    return false;
  const int components = system.barrier_components();
  const Plan& ranked = system.plan({Demand::Use::kRanking, components});
  if (ranked.pending == 0) return false;
  return system.path() == Path::kRanked ||
         (system.path() == Path::kAutomatic &&
          ranked.cost < system.plan({Demand::Use::kRates, components}).cost);
}

void RankedNeel::advance(Stepper& stepper) {
  const RateScore score(stepper.system);
  stepper.prepare({Demand::Use::kRanking, score.components()});
  ranking_.prepare(stepper, score);
  while (stepper.should_go_on() && !ranking_.rests(stepper.system)) {
    if (!ranking_.relieve()) propose(stepper);
  }
}

void RankedNeel::propose(Stepper& stepper) {
  Run& run = stepper.run;
  ScoreTree& tree = ranking_.tree();
  check_rates(tree.top());
  const NeelDraw random(draw(stepper.clock.seed, Purpose::kNeel, stepper.clock.step++));
  const double exponent = std::ceil(tree.top());
  const double total = tree.total();
  const double frequency = run.request.attempt_frequency;
  if (!stepper.pass_time(random.wait / frequency * std::exp2(-exponent) / total)) {
    stepper.count_attempts(1);
    ++run.updates;
    // What matters now is not the fastest rate, but any that would end a wait like this one.
    const double patience = -std::log2(frequency * run.request.duration);
    return ranking_.loosen(std::max(exponent, patience) - kIrrelevant, kLeastRoom);
  }

  stepper.spend(500);
  const std::optional<ScoreTree::Drawn> found = tree.draw(random.pick);
  if (!found) return;
  const ScoreTree::Drawn drawn = *found;
  const double level = std::log2(random.luck * drawn.weight);
  const auto passes = [&](double score) { return score - drawn.exponent > level; };
  const bool certain = ranking_.is_unknown(drawn.index) && passes(ranking_.lowest(drawn.index));
  if (!certain && !passes(ranking_.tighten(drawn.index))) return;
  stepper.count_attempts(1);
  ++run.updates;
  ranking_.loosen(exponent + std::log2(total) - kIrrelevant, kLeastRoom);
  ranking_.flip(drawn.index);
}

}  // namespace hotspice
