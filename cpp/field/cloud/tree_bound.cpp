#include "field/cloud/tree_bound.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/parallel.hpp"

namespace hotspice {
namespace {

/// A node is not split once it overstates the sum of |K| by less than this share of the true one.
constexpr double kNegligible = 0.03;

/// For the rounding of the sums that the bound is compared with, and for the error of far images.
constexpr double kMargin = 1 + 1e-5;

}  // namespace

TreeStamps::TreeStamps(const Cloud& cloud, int reach, int threads)
    : tree_(cloud.tree()),
      unit_(std::max(cloud.bound(cloud.usual_radius(reach)), 1e-300)),
      entries_(tree_.leaves()) {
  const std::vector<SiteTree::Node>& nodes = tree_.nodes();
  const auto as_entry = [&](size_t node, double coupling) {
    return Entry{static_cast<int>(node), static_cast<float>(coupling / unit_ * kMargin + 1e-30)};
  };
  parallel_ranges(threads, tree_.leaves(), 5e3 * tree_.leaves(), [&](int first, int last) {
    std::vector<Entry> found;
    for (int leaf = first; leaf < last; ++leaf) {
      const SiteTree::Box& own = nodes[tree_.node_of_leaf(leaf)].box;
      const double radius = cloud.radius(leaf * SiteTree::kLeaf, reach);
      const double tail = 2 * kPi * reach * reach * cloud.bound(radius);
      found.assign(cloud.image_bound() > 0 ? 1 : 0, as_entry(0, cloud.image_bound()));
      for (size_t index = 0; index < nodes.size();) {
        const SiteTree::Node& node = nodes[index];
        const double gap = std::sqrt(tree_.squared_gap(own, node.box));
        const double coupling = cloud.bound(std::max(gap, radius));
        const double furthest = gap + 2 * (norm(own.half) + norm(node.box.half));
        const double excess = coupling - cloud.bound(std::max(furthest, radius));
        const bool whole = node.is_leaf() ||
                           excess * (node.end - node.begin) <= kNegligible * tail ||
                           excess < 0.3 * coupling;
        if (whole && furthest >= radius) found.push_back(as_entry(index, coupling));
        index = whole ? node.next : index + 1;
      }
      entries_[leaf] = found;
    }
  });
  peaks.resize(nodes.size());
  means.resize(nodes.size());
  for (const std::vector<Entry>& entries : entries_) {
    for (const auto& [node, coupling] : entries) {
      peaks[node] = std::max(peaks[node], coupling);
      means[node] += coupling / static_cast<float>(entries_.size());
    }
  }
  for (const SiteTree::Node& node : nodes) depths.push_back(static_cast<uint8_t>(node.depth));
}

TreeBound::TreeBound(std::shared_ptr<const TreeStamps> stamps)
    : stamps_(std::move(stamps)),
      sums_(stamps_->depths.size(), 0.0),
      peaks_(*std::max_element(stamps_->depths.begin(), stamps_->depths.end()) + 1, 0.0) {}

void TreeBound::stamp(int site, bool remove) {
  for (const auto& [node, coupling] : stamps_->of(site)) {
    const double sum = sums_[node] += remove ? -coupling : coupling;
    double& peak = peaks_[stamps_->depths[node]];
    if (sum > peak) peak = sum;
  }
}

void TreeBound::clear() {
  std::fill(sums_.begin(), sums_.end(), 0.0);
  std::fill(peaks_.begin(), peaks_.end(), 0.0);
}

double TreeBound::largest() const {
  return stamps_->unit() * std::accumulate(peaks_.begin(), peaks_.end(), 0.0);
}

void TreeSlack::reset(const TreeBound& bound, double expected) {
  bound_ = &bound;
  const TreeStamps& stamps = bound.stamps();
  const std::vector<SiteTree::Node>& nodes = stamps.tree().nodes();
  limits_.resize(nodes.size());
  ceilings_.resize(stamps.tree().leaves());
  std::vector<double> above(nodes.size());
  for (size_t index = 0; index < nodes.size(); ++index) {
    const double mean = expected * stamps.means[index];
    const double peak = stamps.peaks[index];
    limits_[index] = std::max(mean + 2 * std::sqrt(mean * peak) + peak, 2 * bound.sums()[index]);
    above[index] = limits_[index] + (index > 0 ? above[nodes[index].parent] : 0);
    if (nodes[index].is_leaf())
      ceilings_[nodes[index].begin / SiteTree::kLeaf] = above[index] * stamps.unit();
  }
}

const std::vector<Block>& TreeSlack::follow(Site site) {
  risen_.clear();
  const TreeStamps& stamps = bound_->stamps();
  for (const TreeStamps::Entry& entry : stamps.of(site.column)) {
    const double sum = bound_->sums()[entry.node];
    if (sum <= limits_[entry.node]) continue;
    const SiteTree::Node& node = stamps.tree().nodes()[entry.node];
    const double rise = (2 * sum - std::exchange(limits_[entry.node], 2 * sum)) * stamps.unit();
    for (int first = node.begin; first < node.end; first += SiteTree::kLeaf)
      ceilings_[first / SiteTree::kLeaf] += rise;
    risen_.push_back({0, node.begin, 1, node.end - node.begin});
  }
  return risen_;
}

double TreeSlack::largest_in(const Block& block) const {
  return *std::max_element(&ceilings_[block.column / SiteTree::kLeaf],
                           &ceilings_[(block.column + block.columns - 1) / SiteTree::kLeaf] + 1);
}

}  // namespace hotspice
