// OwedBound and SlackMap for scattered magnets. The tiles are the nodes of their tree.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "field/cloud/cloud.hpp"
#include "support/prefetch.hpp"

namespace hotspice {

/// Per leaf, nodes that between them hold every site, each with the largest |K| that a switch in
/// the leaf can owe there. They are small nearby, and large far away.
class TreeStamps {
 public:
  struct Entry {
    int node;
    float coupling;  ///< in units of unit(); few digits, so that sums are exact
  };

  TreeStamps(const Cloud& cloud, int reach, int threads);

  std::span<const Entry> of(int site) const { return entries_[site / SiteTree::kLeaf]; }
  const SiteTree& tree() const { return tree_; }
  double unit() const { return unit_; }

  /// Per node, the largest entry, and the mean over all switches.
  std::vector<float> peaks, means;

  /// Per node; apart from the tree, to stay in the cache.
  std::vector<uint8_t> depths;

 private:
  const SiteTree& tree_;
  double unit_;
  std::vector<std::vector<Entry>> entries_;
};

class TreeBound {
 public:
  TreeBound() = default;
  explicit TreeBound(std::shared_ptr<const TreeStamps> stamps);

  void prefetch(int site) const {
    const auto entries = stamps_->of(site);
    prefetch_range(entries.data(), entries.data() + entries.size());
  }
  void stamp(int site, bool remove);
  void clear();

  /// At least the sum of |K| over all that pending switches owe `site`.
  double at(int site) const {
    double sum = 0;
    stamps_->tree().for_each_above(site / SiteTree::kLeaf, [&](int node) { sum += sums_[node]; });
    return sum * stamps_->unit();
  }

  /// At least at(site), for every site.
  double largest() const;

  const TreeStamps& stamps() const { return *stamps_; }
  const std::vector<double>& sums() const { return sums_; }

 private:
  std::shared_ptr<const TreeStamps> stamps_;
  std::vector<double> sums_, peaks_;  ///< per node, and the largest so far per depth
};

/// Per leaf, a ceiling on TreeBound::at() that seldom moves.
class TreeSlack {
 public:
  /// Leaves room for `expected` switches spread evenly. `bound` must outlive its use.
  void reset(const TreeBound& bound, double expected);

  /// After a switch at `site` was stamped: lists the blocks of sites whose ceiling had to rise.
  const std::vector<Block>& follow(Site site);

  double at(Site site) const { return ceilings_[site.column / SiteTree::kLeaf]; }
  double largest_in(const Block& block) const;

  /// Calls visit(part, ceiling) for parts of `block`, with the highest ceiling in each.
  template <class Visit>
  void for_each_part(const Block& block, const Visit& visit) const {
    constexpr int kPart = 8 * SiteTree::kLeaf;
    for (int done = 0; done < block.columns; done += kPart) {
      const Block part{0, block.column + done, 1, std::min(kPart, block.columns - done)};
      visit(part, largest_in(part));
    }
  }

 private:
  const TreeBound* bound_ = nullptr;
  std::vector<double> limits_, ceilings_;  ///< per node, and per leaf
  std::vector<Block> risen_;
};

}  // namespace hotspice
