#include "dynamics/kmc/ranked_neel.hpp"

#include <cmath>

namespace hotspice {
namespace {

/// Both in log2 of a rate. The limit of a watched magnet may lie kLeastRoom above its rate, and
/// further while it stays kIrrelevant below the total rate.
constexpr double kLeastRoom = 0.5;
constexpr double kIrrelevant = 12;

}  // namespace

bool RankedNeel::advance(Stepper& stepper, RateScaling& rate_scaling, FlickerWatch& flicker) {
  System& system = stepper.system;
  const RateScore score(system, rate_scaling);
  stepper.prepare({Demand::Use::kRanking, score.components()});
  ranking_.prepare(stepper, score);
  while (stepper.should_go_on() && !ranking_.suspended(system)) {
    if (rate_scaling.prepare(system, stepper.run.request)) return true;
    const int index = ranking_.rebuild_if_due() ? -1 : propose(stepper, rate_scaling);
    if (index < 0) continue;
    flicker.note(index);
    for (const Site site : rate_scaling.note_switch(system, system.extent().site(index)))
      ranking_.reconsider(site);
  }
  return false;
}

int RankedNeel::propose(Stepper& stepper, RateScaling& rate_scaling) {
  Run& run = stepper.run;
  ScoreTree& tree = ranking_.tree();
  check_rates(tree.top());
  const NeelDraw random(draw(stepper.clock.seed, Purpose::kNeel, stepper.clock.step++));
  const double exponent = std::ceil(tree.top());
  const double total = tree.total();
  const double frequency = attempt_frequency(stepper.system, run.request);
  if (!rate_scaling.pass_time(stepper, random.wait / frequency * std::exp2(-exponent) / total)) {
    stepper.count_attempts(1);
    ++run.updates;
    // No event came in time. Only rates that could end a wait this long need tight limits.
    const double slowest_relevant = -std::log2(frequency * run.request.duration);
    ranking_.loosen(std::max(exponent, slowest_relevant) - kIrrelevant, kLeastRoom);
    return -1;
  }

  stepper.spend(500);
  const std::optional<ScoreTree::Drawn> found = tree.draw(random.pick);
  if (!found) return -1;
  const ScoreTree::Drawn drawn = *found;
  const double level = std::log2(random.variate * drawn.weight);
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
