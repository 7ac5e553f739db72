#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <stdexcept>

#include "lattice/site.hpp"
#include "physics/site_arrays.hpp"
#include "support/padded_vector.hpp"
#include "support/stamp.hpp"

namespace hotspice {

/// A value per site. Values that repeat in every cell take one row, so they are cheap to set.
class SiteValues {
 public:
  explicit SiteValues(const Extent& extent) : extent_(extent), values_(extent.row_length(), 0.0) {}

  /// Takes one value, one per site of the cell, or one per site. Returns whether anything changed.
  bool assign(std::span<const double> values) {
    const size_t count = values.size();
    const bool repeats = count == 1 || count == static_cast<size_t>(extent_.basis);
    if (!repeats && count != static_cast<size_t>(extent_.sites())) {
      throw std::invalid_argument("expected one value, one per site of a cell, or one per site");
    }
    const size_t size = repeats ? extent_.row_length() : count;
    const size_t compared = repeats ? extent_.basis : count;
    double change = size == values_.size() && repeats == repeats_ ? 0 : kInfinity;
    for (size_t i = 0; change < kInfinity && i < compared; ++i) {
      const double value = values[count == 1 ? 0 : i];
      if (value != values_[i]) change = larger(change, magnitude(values_[i] - value));
    }
    if (change == 0) return false;

    last_change_ = change;
    values_.resize(size);
    std::copy(values.begin(), values.end(), values_.begin());
    for (size_t filled = count; filled < size; filled *= 2) {
      std::copy_n(values_.data(), std::min(filled, size - filled), values_.data() + filled);
    }
    repeats_ = repeats;
    largest_ = *std::max_element(values.begin(), values.end());
    smallest_ = *std::min_element(values.begin(), values.end());
    revision_.advance();
    return true;
  }
  bool assign(double value) { return assign({&value, 1}); }

  Rows rows() const { return {values_.data(), repeats_ ? 0 : extent_.row_length()}; }
  double operator[](Site site) const { return *rows().at(site.row, site.column); }
  std::span<const double> stored() const { return values_; }

  /// The values times `factor`, as assign() takes them.
  std::vector<double> times(double factor) const {
    std::vector<double> values(values_.begin(),
                               repeats_ ? values_.begin() + extent_.basis : values_.end());
    for (double& value : values) value *= factor;
    return values;
  }

  /// Whether every cell holds the same values.
  bool repeats() const { return repeats_; }
  bool uniform() const { return largest_ == smallest_; }
  bool zero() const { return uniform() && largest_ == 0; }
  double largest() const { return largest_; }
  double smallest() const { return smallest_; }

  /// The most that any value moved in the last change; infinite if that is unknown.
  double last_change() const { return last_change_; }

  const Revision& revision() const { return revision_; }

 private:
  Extent extent_;
  PaddedVector<double> values_;
  bool repeats_ = true;
  double last_change_ = 0;
  double largest_ = 0;
  double smallest_ = 0;
  Revision revision_;
};

}  // namespace hotspice
