#pragma once

#include <vector>

#include "dynamics/ranking/score.hpp"
#include "dynamics/ranking/score_tree.hpp"
#include "dynamics/stepper.hpp"
#include "field/deferred/tile_bounds.hpp"
#include "field/deferred/watch_list.hpp"

namespace hotspice {

/// An upper limit on every magnet's score, kept in a tree at less than O(N) per switch.
///
/// Most limits are loose: they set_margin for the residual field of their tile, and for some travel
/// of the applied field. A sampler tightens those that get in its way. Such a magnet joins a watch
/// list, and its limit then holds until its exact field has drifted by an drift_margin of its own.
class Ranking {
 public:
  explicit Ranking(bool weighted) : weighted_(weighted) {}

  /// Makes the limits hold, after Stepper::prepare(). `score` must outlive their use.
  void prepare(Stepper& stepper, const Score& score);

  /// After a change of the score itself.
  void forget() { stamp_ = {}; }

  /// Whether this has lately cost more than a pass per switch, as it does among thousands of near
  /// ties. The sampler then makes some passes instead, and reports each.
  bool suspended(const System& system);
  void report_pass() { passes_left_ -= 1; }

  /// Up to date.
  ScoreTree& tree() {
    tree_.update();
    return tree_;
  }

  /// Whether tighten() would have to sum the pending switches.
  bool is_unknown(int index) const {
    return system_->stray().has_pending() && !watched_.holds(index);
  }

  /// The lowest that a score can be, without such a sum.
  double lowest(int index) const;

  /// Makes a limit exact until the next switch, and returns it.
  double tighten(int index);

  /// Gives each magnet that was tightened the room that keeps it below `level`, and at least
  /// `least` above its score.
  void loosen(double level, double least);

  /// Switches a magnet.
  void flip(int index);

  /// After a change of one magnet's score itself.
  void reconsider(Site site);

  /// Starts afresh if that has become cheaper, and tells whether it did. Exact limits are then
  /// lost.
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
  void charge(double cost);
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
  Window window_;              ///< the scores that a switch changes by more than is residual
  double largest_change_ = 0;  ///< of a moment [A m^2], or 0 if nothing is ever residual
  double applied_margin_ =
      0;                     ///< the travel of the applied field that the limits set_margin for [T]
  double travel_ = 0;        ///< as last seen [T]
  double expected_ = 0;      ///< the switches that will be pending when they are next settled
  double lowest_level_ = 0;  ///< of loosen(), at this field

  // Estimated times [ns].
  double pass_cost_ = 0;      ///< of scoring all magnets
  double spent_ = 0;          ///< on watching, since the fields were exact
  double since_scoring_ = 0;  ///< on everything, since all were scored
  double rounds_ = 0;         ///< switches and field steps, since the fields were exact
  double passes_left_ = 0;    ///< passes
  int suspensions_ = 0;
};

}  // namespace hotspice
