#include "dynamics/kmc/sum_tree.hpp"

#include <numeric>

#include "support/parallel.hpp"

namespace hotspice {

SumTree::SumTree(int size, const Kernels& kernels) : kernels_(&kernels) {
  do {
    size = (size + kFanOut - 1) / kFanOut;
    levels_.emplace_back(static_cast<size_t>(size) * kFanOut, 0.0);
  } while (size > 1);
  levels_.emplace_back(1, 0.0);
  all_groups_.resize(levels_.front().size() / kFanOut);
  std::iota(all_groups_.begin(), all_groups_.end(), 0);
}

void SumTree::update() {
  for (size_t level = 0; level + 1 < levels_.size(); ++level) {
    kernels_->sum_children(levels_[level].data(), levels_[level + 1].data(), touched_.data(),
                           static_cast<int>(touched_.size()));
    replace_by_parents(touched_);
  }
  touched_.clear();
}

void SumTree::update_all(int threads) {
  for (size_t level = 0; level + 1 < levels_.size(); ++level) {
    const auto size = static_cast<int>(levels_[level].size());
    parallel_ranges(threads, size / kFanOut, 0.3 * size, [&](int begin, int end) {
      kernels_->sum_children(levels_[level].data(), levels_[level + 1].data(), &all_groups_[begin],
                             end - begin);
    });
  }
  touched_.clear();
}

int SumTree::find(double fraction) const {
  double remaining = fraction * total();
  int index = 0;
  for (size_t level = levels_.size() - 1; level-- > 0;) {
    const double* children = &levels_[level][static_cast<size_t>(index) * kFanOut];
    index = index * kFanOut + child_at(children, remaining);
  }
  return index;
}

}  // namespace hotspice
