#pragma once

#include <memory>
#include <vector>

#include "protocols/gpu_rounds.hpp"

namespace hotspice {

/// One protocol, followed by any number of independent samples, on threads or on a GPU.
///
/// The samples go through the points in rounds, which grow until each takes a noticeable time. A
/// run that is interrupted thus has nearly the same points of all. Neither the rounds nor the
/// threads change a result.
class ProtocolSet {
 public:
  /// Each sample gets a copy of `protocol`. `model` is the one sample's engine, or the model of an
  /// ensemble, and has the threads and the device. All must outlive this.
  ProtocolSet(Engine& model, std::vector<Sample*> samples, const Protocol& protocol);

  /// Works for one Slice. Returns true once all samples have done `end` points.
  bool advance(size_t end);
  /// Tells the samples that no more points will be run.
  void close();

  std::vector<Protocol>& protocols() { return protocols_; }
  /// The points that the furthest sample has done, and the mean over all.
  size_t most_done() const;
  double mean_done() const;

 private:
  /// Returns false if the slice ends first. No sample goes beyond `end`.
  bool finish_round(size_t end, Slice& slice);
  /// Whether the GPU takes the points from here to `end`.
  bool choose_gpu(size_t end);
  /// The Neel events of an average sample, at those points from here to `end` that have a time
  /// limit.
  double likely_events(size_t end);

  Engine& model_;
  std::vector<Sample*> samples_;
  std::vector<Protocol> protocols_;
  int threads_;
  size_t round_end_ = 0, round_length_ = 1;  ///< in points
  size_t first_unfinished_ = 0;              ///< sample, in this round
  int slices_in_round_ = 0;
  size_t chosen_end_ = 0;  ///< the point up to which the device has been chosen
  bool on_gpu_ = false;
  std::unique_ptr<GpuRounds> gpu_;
};

}  // namespace hotspice
