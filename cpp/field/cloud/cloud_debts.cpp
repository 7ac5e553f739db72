#include "field/cloud/cloud_debts.hpp"

#include <algorithm>
#include <utility>

#include "support/parallel.hpp"

namespace hotspice {

void CloudDebts::configure(const Cloud& cloud, int reach,
                           std::shared_ptr<const TreeStamps> stamps) {
  cloud_ = &cloud;
  reach_ = reach;
  defers_ = stamps != nullptr;
  has_windows_ = false;
  if (!defers_) return;
  bound_ = TreeBound(std::move(stamps));
  slots_.resize(cloud.magnets().size(), -1);
}

void CloudDebts::flip(Source change, Sums sums, int threads) {
  touched_.clear();
  if (!defers_) add({&change, 1}, sums, threads);
  if (!defers_ && !cloud_->ends()) return;
  if (defers_) bound_.prefetch(change.site);
  const double radius = defers_ ? cloud_->radius(change.site, reach_) : cloud_->cutoff();
  cloud_->tree().for_each_range({cloud_->magnets().place(change.site), {}}, radius,
                                [&](int begin, int end) {
                                  touched_.push_back({0, begin, 1, end - begin});
                                  if (defers_) cloud_->prefetch(begin, end, sums);
                                });
  if (!defers_) return;
  bound_.stamp(change.site, toggle(change));
  if (!std::exchange(has_windows_, true)) keep_settled(sums);
  for (const Block& block : touched_)
    cloud_->add_window(change, reach_, block.column, block.column + block.columns, sums);
}

void CloudDebts::keep_settled(Sums sums) {
  const int count = cloud_->magnets().size();
  settled_[kAlong].assign(sums.along, sums.along + count);
  if (sums.across != nullptr) settled_[kAcross].assign(sums.across, sums.across + count);
}

bool CloudDebts::toggle(Source change) {
  if (const int slot = slots_[change.site]; slot >= 0) {
    slots_[sources_.back().site] = slot;
    slots_[change.site] = -1;
    const auto drop = [slot](auto& column) {
      column[slot] = column.back();
      column.pop_back();
    };
    drop(sources_);
    drop(moments_);
    drop(radii_);
    magnets_.drop(slot);
    return true;
  }
  slots_[change.site] = size();
  sources_.push_back(change);
  moments_.push_back(change.moment);
  radii_.push_back(cloud_->radius(change.site, reach_));
  magnets_.push_back(cloud_->magnets()[change.site]);
  return false;
}

Vector2 CloudDebts::owed(int site, bool across, int threads) const {
  return sum_in_halves(threads, size(), [&](int begin, int end) {
    return cloud_->sum(magnets_, begin, end, moments_.data(), radii_.data(), site, across);
  });
}

void CloudDebts::settle(Sums sums, int threads) {
  std::vector<Source> sources = sources_;
  clear();
  // In the order of the tree, each source finds much of its surroundings in the cache.
  std::sort(sources.begin(), sources.end(), [](Source a, Source b) { return a.site < b.site; });
  std::copy(settled_[kAlong].begin(), settled_[kAlong].end(), sums.along);
  if (sums.across != nullptr)
    std::copy(settled_[kAcross].begin(), settled_[kAcross].end(), sums.across);
  add(sources, sums, threads);
}

void CloudDebts::add(std::span<const Source> sources, Sums sums, int threads) {
  if (cloud_->add(sources, sums, scratch_, threads)) unmeshed_ += static_cast<int>(sources.size());
}

void CloudDebts::recompute(const double* moments, Sums sums, int threads) {
  cloud_->compute(moments, sums, scratch_, threads);
  unmeshed_ = 0;
  has_windows_ = false;
}

void CloudDebts::scale(double factor) {
  for (Source& source : sources_) source.moment *= factor;
  for (double& moment : moments_) moment *= factor;
  if (!has_windows_) return;
  for (std::vector<double>& sums : settled_) {
    for (double& sum : sums) sum *= factor;
  }
}

void CloudDebts::clear() {
  if (defers_) bound_.clear();
  has_windows_ = false;
  for (const Source& source : sources_) slots_[source.site] = -1;
  sources_.clear();
  moments_.clear();
  radii_.clear();
  magnets_.clear();
}

}  // namespace hotspice
