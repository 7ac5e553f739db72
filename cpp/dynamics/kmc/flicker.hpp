#pragma once

#include <algorithm>
#include <functional>
#include <vector>

namespace hotspice {

/// Detects flicker: a few magnets that switch back and forth take nearly all events. It is a
/// diagnostic, with no effect on a run.
class FlickerWatch {
 public:
  void note(int site) {
    // An odd stride also samples both halves of a pair that takes turns.
    if (++skipped_ < kStride) return;
    skipped_ = 0;
    if (sample_.size() < kSample)
      sample_.push_back(site);
    else
      sample_[oldest_++ % kSample] = site;
  }

  /// How many magnets took nine tenths of the recent events; 0 unless that is few of `magnets`.
  int flickering(int magnets) const {
    if (sample_.size() < kSample) return 0;
    std::vector<int> sorted = sample_;
    std::sort(sorted.begin(), sorted.end());
    std::vector<size_t> counts;
    for (size_t i = 0; i < kSample; ++i) {
      if (i == 0 || sorted[i] != sorted[i - 1]) counts.push_back(0);
      ++counts.back();
    }
    std::sort(counts.begin(), counts.end(), std::greater<>());
    int needed = 0;
    for (size_t covered = 0; covered < kSample * 9 / 10;) covered += counts[needed++];
    return needed <= std::min(kFew, magnets / 10) ? needed : 0;
  }

 private:
  static constexpr int kStride = 7, kFew = 20;
  static constexpr size_t kSample = 256;

  std::vector<int> sample_;
  size_t oldest_ = 0;
  int skipped_ = 0;
};

}  // namespace hotspice
