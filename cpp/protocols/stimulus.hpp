#pragma once

#include <vector>

#include "engine/engine.hpp"

namespace hotspice {

/// A field that is held for a while. Its magnitude [T] multiplies a pattern, if it names one.
struct Stage {
  double magnitude;
  double angle;  ///< [rad]; NaN keeps the present one
  int pattern;   ///< an index into the patterns, or -1 for a uniform field
};

/// One term of a linear readout: `node` gains `weight` times the spin at `site`.
struct ReadoutTerm {
  int site, node;
  double weight;
};

/// The inputs of a reservoir, each a train of stages, with a readout after each input.
class Stimulus {
 public:
  /// Every stage runs `request`, and input k ends after `ends[k]` stages in all. The engine needs a
  /// Zeeman term, and must outlive this.
  Stimulus(Engine& engine, const Request& request, std::vector<Stage> stages,
           std::vector<size_t> ends, std::vector<Value> patterns, std::vector<ReadoutTerm> readout,
           size_t nodes);

  /// Works until the last stage is done, which returns true, or the slice ends.
  bool advance(Slice& slice);

  size_t stages_done() const { return done_; }
  size_t inputs_done() const { return inputs_done_; }
  /// Whether a stage ended early because nothing would ever switch.
  bool frozen() const { return frozen_; }
  /// Whether a stage ended before its time limit without being frozen.
  bool cut_short() const { return cut_short_; }
  int64_t switches() const { return switches_; }
  const std::vector<double>& readouts() const { return readouts_; }  ///< [input][node]

 private:
  void apply(const Stage& stage);
  void read();

  Engine& engine_;
  Request request_;
  std::vector<Stage> stages_;
  std::vector<size_t> ends_;
  std::vector<Value> patterns_;
  std::vector<ReadoutTerm> readout_;
  size_t nodes_;

  std::optional<Run> run_;
  size_t done_ = 0, inputs_done_ = 0;
  bool frozen_ = false, cut_short_ = false;
  int64_t switches_ = 0;
  std::vector<double> readouts_, scaled_;
};

}  // namespace hotspice
