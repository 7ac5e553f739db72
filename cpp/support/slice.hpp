#pragma once

#include <chrono>

namespace hotspice {

/// A stretch of wall time after which a long job hands control back, so that Ctrl-C is seen.
/// Where a job pauses never changes its result.
class Slice {
 public:
  /// Counts `cost` [ns, estimated] of work, and returns whether to pause. The wall clock is read
  /// only once per kCheckEvery of work.
  bool spend(double cost) {
    spent_ += cost;
    if (spent_ < checked_ + kCheckEvery) return false;
    const auto now = std::chrono::steady_clock::now();
    if (end_ == decltype(end_){}) end_ = now + kLength;
    if (now >= end_) return true;
    checked_ = spent_;
    return false;
  }

  /// All the work that was counted [ns, estimated].
  double spent() const { return spent_; }

 private:
  static constexpr double kCheckEvery = 200e3;  // ns
  static constexpr std::chrono::milliseconds kLength{25};

  double spent_ = 0, checked_ = 0;
  std::chrono::steady_clock::time_point end_{};
};

}  // namespace hotspice
