#pragma once

#include <vector>

#include "dynamics/ranking/score.hpp"
#include "dynamics/ranking/score_tree.hpp"
#include "dynamics/stepper.hpp"
#include "field/deferred/tile_bounds.hpp"
#include "field/deferred/watch_list.hpp"

namespace hotspice {

/// Branch-and-bound ranking: finds the magnets with the highest Score at less than O(N) per switch.
/// The invariant is that a ScoreTree holds an upper limit on every magnet's exact score, so a
/// magnet whose exact score beats all other limits is the best.
///
/// Most limits are loose: their margin covers the tile bound on the residual, and some change of
/// the applied field. A sampler tightens those that reach the top. Such a magnet joins a watch
/// list, whose fields are kept exact, and its limit holds until its field has drifted by a margin
/// of its own. See "The ranking" in docs/architecture.md.
class Ranking {
 public:
  explicit Ranking(bool weighted) : weighted_(weighted) {}

  /// Brings the limits up to date; call it after Stepper::prepare(). `score` must outlive their
  /// use.
  void prepare(Stepper& stepper, const Score& score);

  /// Has the next prepare() rebuild all limits. Call it when the score function has changed.
  void forget() { stamp_ = {}; }
  bool empty() const { return tree_.empty(); }

  /// Whether ranking has lately cost more than a pass over all magnets per switch, as it does among
  /// thousands of near ties. The sampler then makes such passes, and calls report_pass() for each.
  bool suspended(const System& system);
  void report_pass() { passes_left_ -= 1; }

  /// The tree of limits, with its nodes brought up to date.
  ScoreTree& tree() {
    tree_.update();
    return tree_;
  }

  /// Whether tighten() would have to sum the pending switches.
  bool is_unknown(int index) const {
    return system_->stray().has_pending() && !watched_.holds(index);
  }

  /// A lower limit on a magnet's score, from the bound on its residual and without summing it.
  double lowest(int index) const;

  /// Sets a magnet's limit to its exact score, which holds until the next switch, and returns it.
  double tighten(int index);

  /// Gives each tightened magnet a margin, so that its limit outlasts small changes of its field.
  /// The limit rises about halfway to `level`, or by `least` if that is more, but no further than
  /// half its tile's margin allows. A magnet far below `level` leaves the watch list.
  void loosen(double level, double least);

  /// Switches a magnet, and renews the limits that the switch affects.
  void flip(int index);

  /// Renews the limit of a magnet whose score function has changed, as by rate scaling.
  void reconsider(Site site);

  /// Flushes or rescores all magnets if that has become cheaper than going on, and returns whether
  /// it did. Tightened limits are then lost.
  bool rebuild_if_due();

 private:
  struct Tightened {
    int index;
    double value;
    Vector2 residual;
  };

  double margin_of(double tile_bound) const {
    return largest_change_ * tile_bound + applied_margin_;
  }
  void book_cost(double cost);
  void rebuild();
  void follow_field();
  void rescore_all();
  void rescore(const Block& block, double field_margin);
  void touch(const Block& block);
  void flip_and_rescore(Site site);

  bool weighted_;
  Stepper* stepper_ = nullptr;
  System* system_ = nullptr;
  const Score* score_ = nullptr;
  Stamp stamp_, field_stamp_, parameter_stamp_;

  ScoreTree tree_;
  std::unique_ptr<TileBounds> tile_bounds_;
  WatchList watched_;
  std::vector<Tightened> tightened_;
  Window window_;              ///< the sites that a switch rescores at once
  double largest_change_ = 0;  ///< of a signed moment [A m^2]; 0 if no far field is deferred
  /// The change of the applied field that the limits allow for [T].
  double applied_margin_ = 0;
  double variation_ = 0;     ///< System::field_variation() as last seen [T]
  double expected_ = 0;      ///< the number of pending switches expected at the next flush
  double lowest_level_ = 0;  ///< the lowest level given to loosen() at this applied field

  // Estimated times [ns].
  double pass_cost_ = 0;      ///< to score all magnets
  double spent_ = 0;          ///< on the watch list, since the last flush
  double since_scoring_ = 0;  ///< on the watch list and tile bounds, since rescore_all()
  double rounds_ = 0;         ///< a count: switches and field steps since the last flush
  double passes_left_ = 0;    ///< a count: passes until the suspension ends
  int suspensions_ = 0;
};

}  // namespace hotspice
