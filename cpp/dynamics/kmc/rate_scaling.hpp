#pragma once

#include <span>
#include <utility>
#include <vector>

#include "dynamics/kmc/condition_drift.hpp"
#include "dynamics/kmc/local_environment.hpp"
#include "dynamics/stepper.hpp"
#include "physics/rate_factors.hpp"

namespace hotspice {

/// Rate scaling: a local form of accelerated superbasin kinetic Monte Carlo (Chatterjee and Voter).
///
/// It slows the transitions that repeat far more often than once per time resolution tau. A
/// transition is a magnet with the states of its LocalEnvironment. One factor f <= 1 multiplies the
/// rates of both its directions, which keeps their ratio and so the equilibrium. After kRuns runs
/// in a time dt, f is multiplied by max(dt/(kRuns tau), 1/8). Where couplings are weak, the rates
/// give the first f; under a slow ramp, f follows the conditions. See docs/laboratory-time.md.
class RateScaling {
 public:
  /// A factor is revised each time that its transition has run this often.
  static constexpr int kRuns = 32;

  struct Transition {
    int site;
    int states, runs;
    double since;   ///< when the first of those runs began [s]
    double factor;  ///< log2 of f
  };

  /// The state that a checkpoint saves. With conditions(), it decides all later scaling.
  struct Memory {
    double resolution = 0;  ///< [s]
    double now = 0;         ///< time since the last review() [s]
    uint64_t environment = 0;
    std::vector<Transition> transitions;
  };
  const Memory& memory() const { return memory_; }
  const ConditionDrift::Reference& conditions() const { return drift_.reference(); }

  /// Loads a saved state. Throws if a value is out of range or does not fit `extent`.
  void restore(Memory memory, ConditionDrift::Reference conditions, const Extent& extent);

  /// Brings the factors up to date; call it before each draw. Returns whether rates have changed
  /// other than by note_switch().
  bool prepare(const System& system, const Request& request) {
    if (request.time_resolution > 0) return catch_up(system, request);
    return std::exchange(active_, false) && slowed_ > 0;
  }

  /// The factors of all magnets, or null while none is slowed.
  const RateFactors* view() const { return active_ && slowed_ > 0 ? &view_ : nullptr; }

  /// Calls Stepper::pass_time(), and advances Memory::now by the time that passed.
  bool pass_time(Stepper& stepper, double wait) {
    const double before = stepper.run.elapsed;
    const bool in_time = stepper.pass_time(wait);
    if (active_) memory_.now += in_time ? wait : stepper.run.elapsed - before;
    return in_time;
  }

  /// Counts the switch just made at `site`. Returns the sites whose factors have changed.
  std::span<const Site> note_switch(System& system, Site site);

 private:
  bool catch_up(const System& system, const Request& request);
  void forget_if_conditions_moved(const System& system, double resolution);
  /// Raises the factors by the drift since the last review, and further for transitions that have
  /// run too seldom. Drops those that need no factor or have stopped.
  void review(const System& system);
  /// log2 of the factor that the rates alone justify for the present transition of `site`.
  double first_factor(System& system, Site site) const;
  void drop_index();
  void build_index(const System& system);
  bool set_factor(int site, double factor);
  /// The entry of slots_ that holds this transition, or else the free one that would.
  int& slot(int site, int states);
  void fill_slots();
  /// Copies the factor of `one` to its magnet's table, which it makes if needed.
  void tabulate(const System& system, const Transition& one);
  /// Takes the factor of `site` from its table, and notes the site in changed_ if that is new.
  void look_up(const System& system, Site site);

  Memory memory_;
  ConditionDrift drift_;
  LocalEnvironment environment_;
  bool active_ = false;
  Stamp index_stamp_, parameter_stamp_, condition_stamp_;

  /// A hash table of places in Memory::transitions, with linear probing; -1 where free. Its size is
  /// a power of two, or 0 while there is no index.
  std::vector<int> slots_;

  /// A magnet with a slowed transition has a table of log2 f by the states of its environment, so
  /// that a neighbour's switch costs it no search.
  struct Table {
    int start = -1;  ///< in tabulated_, or -1 for no table
    int states = 0;  ///< at present
  };
  std::vector<Table> tables_;  ///< per site
  std::vector<float> tabulated_;

  PaddedVector<double> factors_;
  int slowed_ = 0;  ///< the number of magnets with f < 1
  RateFactors view_{};
  std::pair<double, double> slowest_of_;  ///< the resolution and frequency behind view_.slowest
  std::vector<Site> changed_;
};

}  // namespace hotspice
