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

bool RankedNeel::advance(Stepper& stepper, Throttle& throttle, FlickerWatch& flicker) {
  System& system = stepper.system;
  const RateScore score(system, throttle);
  stepper.prepare({Demand::Use::kRanking, score.components()});
  ranking_.prepare(stepper, score);
  while (stepper.should_go_on() && !ranking_.rests(system)) {
    if (throttle.prepare(system, stepper.run.request)) return true;
    const int index = ranking_.relieve() ? -1 : propose(stepper, throttle);
    if (index < 0) continue;
    flicker.note(index);
    for (const Site site : throttle.note_switch(system, system.extent().site(index)))
      ranking_.reconsider(site);
  }
  return false;
}

int RankedNeel::propose(Stepper& stepper, Throttle& throttle) {
  Run& run = stepper.run;
  ScoreTree& tree = ranking_.tree();
  check_rates(tree.top());
  const NeelDraw random(draw(stepper.clock.seed, Purpose::kNeel, stepper.clock.step++));
  const double exponent = std::ceil(tree.top());
  const double total = tree.total();
  const double frequency = attempt_frequency(stepper.system, run.request);
  if (!throttle.pass_time(stepper, random.wait / frequency * std::exp2(-exponent) / total)) {
    stepper.count_attempts(1);
    ++run.updates;
    // What matters now is not the fastest rate, but any that would end a wait like this one.
    const double patience = -std::log2(frequency * run.request.duration);
    ranking_.loosen(std::max(exponent, patience) - kIrrelevant, kLeastRoom);
    return -1;
  }

  stepper.spend(500);
  const std::optional<ScoreTree::Drawn> found = tree.draw(random.pick);
  if (!found) return -1;
  const ScoreTree::Drawn drawn = *found;
  const double level = std::log2(random.luck * drawn.weight);
  const auto passes = [&](double score) { return score - drawn.exponent > level; };
  const bool certain = ranking_.is_unknown(drawn.index) && passes(ranking_.lowest(drawn.index));
  if (!certain && !passes(ranking_.tighten(drawn.index))) return -1;
  stepper.count_attempts(1);
  ++run.updates;
  ranking_.loosen(exponent + std::log2(total) - kIrrelevant, kLeastRoom);
  ranking_.flip(drawn.index);
  return drawn.index;
}

}  // namespace hotspice
