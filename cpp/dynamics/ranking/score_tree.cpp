#include "dynamics/ranking/score_tree.hpp"

#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "dynamics/kmc/sum_tree.hpp"
#include "support/parallel.hpp"

namespace hotspice {

using Terms = std::array<double, kFanOut>;

ScoreTree::ScoreTree(int size, const Kernels& kernels, bool weighted) : kernels_(&kernels) {
  do {
    size = (size + kFanOut - 1) / kFanOut;
    levels_.emplace_back(static_cast<size_t>(size) * kFanOut, -kInfinity);
  } while (size > 1);
  levels_.emplace_back(1, -kInfinity);
  for (size_t level = 1; weighted && level < levels_.size(); ++level) {
    sums_.emplace_back(levels_[level].size(), 0.0);
  }
  all_groups_.resize(levels_.front().size() / kFanOut);
  std::iota(all_groups_.begin(), all_groups_.end(), 0);
}

void ScoreTree::weigh(size_t level, const int* parents, int count, double* terms) {
  kernels_->weigh_children(levels_[level].data(), level > 0 ? sums_[level - 1].data() : nullptr,
                           levels_[level + 1].data(), sums_[level].data(), parents, count, terms);
}

void ScoreTree::set(int index, double score) {
  const double old = std::exchange(scores()[index], score);
  const double largest = levels_[1][index / kFanOut];
  if (!sums_.empty() || old >= largest || score > largest) touched_.push_back(index / kFanOut);
}

void ScoreTree::update() {
  Terms terms;
  double most = 1.001;  // the largest possible weight of a node, in its own units
  for (size_t level = 0; !touched_.empty() && level + 1 < levels_.size(); ++level) {
    PaddedVector<double>& largest = levels_[level + 1];
    kernels_->largest_children(levels_[level].data(), largest.data(), touched_.data(),
                               static_cast<int>(touched_.size()));
    most *= kFanOut;
    const double negligible = negligible_ - std::ilogb(most);
    for (size_t i = 0; !sums_.empty() && i < touched_.size(); ++i) {
      sums_[level][touched_[i]] = most;
      if (largest[touched_[i]] >= negligible) weigh(level, &touched_[i], 1, terms.data());
    }
    replace_by_parents(touched_);
  }
  touched_.clear();
}

void ScoreTree::update_all(int threads) {
  for (size_t level = 0; level + 1 < levels_.size(); ++level) {
    const auto size = static_cast<int>(levels_[level].size());
    parallel_ranges(threads, size / kFanOut, 0.5 * size, [&](int begin, int end) {
      kernels_->largest_children(levels_[level].data(), levels_[level + 1].data(),
                                 &all_groups_[begin], end - begin);
      Terms terms;
      if (!sums_.empty()) weigh(level, &all_groups_[begin], end - begin, terms.data());
    });
  }
  touched_.clear();
}

int ScoreTree::first_at_least(double level) const {
  int index = 0;
  for (size_t below = levels_.size() - 1; below-- > 0;) {
    index = kernels_->find_at_least(levels_[below].data(), index * kFanOut, (index + 1) * kFanOut,
                                    level);
  }
  return index;
}

std::optional<ScoreTree::Drawn> ScoreTree::draw(double fraction) {
  Drawn drawn{0, 0, 0};
  Terms terms;
  for (size_t level = levels_.size() - 1; level-- > 0;) {
    double remaining = fraction * sums_[level][drawn.index];
    weigh(level, &drawn.index, 1, terms.data());
    if (remaining >= sums_[level][drawn.index]) {
      for (size_t above = level + 1; above + 1 < levels_.size(); ++above) {
        drawn.index /= kFanOut;
        weigh(above, &drawn.index, 1, terms.data());
      }
      return std::nullopt;
    }
    const int child = child_at(terms.data(), remaining);
    fraction = remaining / terms[child];
    drawn = {drawn.index * kFanOut + child, std::ceil(levels_[level + 1][drawn.index]),
             terms[child]};
  }
  return drawn;
}

}  // namespace hotspice
