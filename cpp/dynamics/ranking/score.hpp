// Scores, which decide which magnet switches next. Every score rises with the field that opposes a
// magnet and with the size of the field across it. So if both have a bounded error, the score is
// highest where both errors are largest.
#pragma once

#include "dynamics/kmc/rate_scaling.hpp"
#include "field/system.hpp"

namespace hotspice {

class Score {
 public:
  explicit Score(const System& system) : system_(system) {}
  Score(const Score&) = delete;
  Score& operator=(const Score&) = delete;
  virtual ~Score() = default;

  /// How many field components the score depends on: 1 (along) or 2 (also across).
  virtual int components() const = 0;

  /// The score of a magnet whose stored sums lack `residual` [T], along and across its axis. With
  /// `field_margin` [T], the highest score under an error of that size in each component; a
  /// negative margin gives the lowest.
  double at(Site site, Vector2 residual = {0, 0}, double field_margin = 0) const;

  /// Writes an upper limit on at(site, {0, 0}, field_margin) over a block, and returns the largest.
  virtual double limits(const Block& block, double field_margin, double* out) const = 0;

  /// Roughly, the change of field [T] that would raise a magnet's score from `value` by `gap`.
  virtual double field_for(Site site, double value, double gap) const = 0;

  /// The array of barriers or weights that limits() reads, for prefetching.
  virtual Rows thresholds() const { return system_.barrier_anisotropy().rows(); }

 protected:
  Block all_sites() const {
    return {0, 0, system_.extent().cells_y, system_.extent().row_length()};
  }

  /// The score for the landscape `at`. `margin` [J] is the field margin times the moment.
  virtual double of(Site site, const Landscape<double>& at, double margin) const = 0;

  const System& system_;
};

/// A score for switching at zero temperature: the highest goes first, if it is above floor().
class DescentScore : public Score {
 public:
  explicit DescentScore(const System& system);

  virtual double floor() const = 0;

  /// Scores from this level up to `best` differ only by rounding. They are ties, and the first site
  /// wins.
  virtual double tied_with(double best) const = 0;

  /// Writes upper limits with no margin for all sites, and returns the largest. Limits far below
  /// the largest may be loose.
  virtual double contenders(double* out) { return limits(all_sites(), 0, out); }

  /// A lower limit on the best score, given the largest `limit` from contenders(). It does not hold
  /// if that limit overflowed.
  virtual double least_under(double limit) const { return limit; }

 protected:
  double negligible_;  ///< differences below this [J] are rounding errors
  double least_gain_;  ///< smaller gains [J] may be errors, which could cycle for ever
  /// A field along a magnet counts as opposing it from this energy [J] on. Where symmetry makes it
  /// zero, the error of a mesh must not decide a switch in a hard-axis field.
  double least_opposition_;
};

/// The score of a descent in energy: released_energy() [J].
class GainScore final : public DescentScore {
 public:
  GainScore(const System& system, bool ignore_barrier)
      : DescentScore(system), ignore_barrier_(ignore_barrier) {}

  int components() const override { return ignore_barrier_ ? 1 : system_.barrier_components(); }
  double limits(const Block& block, double field_margin, double* out) const override;
  double field_for(Site site, double value, double gap) const override;
  Rows thresholds() const override { return ignore_barrier_ ? Rows{} : Score::thresholds(); }
  double floor() const override { return least_gain_; }
  double tied_with(double best) const override { return best - negligible_ / 2; }

 private:
  double of(Site site, const Landscape<double>& at, double margin) const override;

  bool ignore_barrier_;
};

/// The score of Stoner-Wohlfarth relaxation: astroid_value(). `weights` is 1/(mu B_k) [1/J]. Limits
/// up to floor() are not tight.
class AstroidScore final : public DescentScore {
 public:
  AstroidScore(const System& system, const RoughAstroid& shape, Rows weights)
      : DescentScore(system), shape_(shape), weights_(weights) {}

  int components() const override { return system_.lattice().in_plane() ? 2 : 1; }
  double limits(const Block& block, double field_margin, double* out) const override;
  double field_for(Site site, double value, double gap) const override;
  double contenders(double* out) override;
  Rows thresholds() const override { return weights_; }
  double floor() const override { return 1; }
  double tied_with(double best) const override { return larger(best * (1 - 1e-12), 1 + 0x1p-52); }
  double least_under(double limit) const override { return limit * (1 - shape_.accuracy); }

 private:
  double of(Site site, const Landscape<double>& at, double margin) const override;

  const RoughAstroid& shape_;
  Rows weights_;
  double lowest_best_ = kInfinity;  ///< the lowest result of contenders() so far
  double margin_ = 0.03;            ///< the next best is expected within this share below it
};

/// The score of Neel dynamics: log2_scaled_rate().
class RateScore final : public Score {
 public:
  RateScore(const System& system, const RateScaling& rate_scaling)
      : Score(system), rate_scaling_(rate_scaling) {}

  int components() const override { return system_.barrier_components(); }
  double limits(const Block& block, double field_margin, double* out) const override;
  double field_for(Site site, double value, double gap) const override;

 private:
  double of(Site site, const Landscape<double>& at, double margin) const override;

  const RateScaling& rate_scaling_;
};

/// Throws unless the largest log2 of a rate is finite.
inline void check_rates(double largest) {
  if (!std::isfinite(largest)) {
    throw std::invalid_argument("the energies overflow; check the moments, fields and barriers");
  }
}

}  // namespace hotspice
