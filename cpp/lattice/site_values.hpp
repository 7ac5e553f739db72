#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>

#include "lattice/site.hpp"
#include "physics/site_arrays.hpp"
#include "support/padded_vector.hpp"
#include "support/stamp.hpp"

namespace hotspice {

/// A value per site. One that is the same in every cell takes one row, so it is quick to change.
/// Copies share their values until one of them changes.
class SiteValues {
 public:
  explicit SiteValues(const Extent& extent)
      : extent_(extent), values_(std::make_shared<Storage>(extent.row_length(), 0.0)) {}

  /// Takes one value, one per site of the cell, or one per site. Returns whether anything changed.
  bool assign(std::span<const double> values) {
    const size_t count = values.size();
    const bool repeats = count == 1 || count == static_cast<size_t>(extent_.basis);
    if (!repeats && count != static_cast<size_t>(extent_.sites())) {
      throw std::invalid_argument("expected one value, one per site of a cell, or one per site");
    }
    const size_t size = repeats ? extent_.row_length() : count;
    const size_t compared = repeats ? extent_.basis : count;
    const Storage& old = *values_;
    double change = size == old.size() && repeats == repeats_ ? 0 : kInfinity;
    for (size_t i = 0; change < kInfinity && i < compared; ++i) {
      const double value = values[count == 1 ? 0 : i];
      if (value != old[i]) change = larger(change, magnitude(old[i] - value));
    }
    if (change == 0) return false;

    last_change_ = change;
    if (values_.use_count() > 1) values_ = std::make_shared<Storage>();
    values_->resize(size);
    double* out = values_->data();
    if (size == count) {
      std::copy(values.begin(), values.end(), out);
    } else {
      for (size_t i = 0; i < count; ++i) {
        for (size_t place = i; place < size; place += count) out[place] = values[i];
      }
    }
    repeats_ = repeats;
    largest_ = smallest_ = values[0];
    for (const double value : values) {
      largest_ = larger(value, largest_);
      smallest_ = smaller(value, smallest_);
    }
    revision_.advance();
    return true;
  }
  /// Takes the values of `other` without copying them. The revision advances if a value changes.
  void share(const SiteValues& other) {
    const bool same =
        repeats_ == other.repeats_ && (values_ == other.values_ || *values_ == *other.values_);
    const Revision own = revision_;
    *this = other;
    revision_ = own;
    if (!same) revision_.advance();
  }
  bool assign(double value) { return assign({&value, 1}); }

  Rows rows() const { return {values_->data(), repeats_ ? 0 : extent_.row_length()}; }
  double operator[](Site site) const { return *rows().at(site.row, site.column); }
  std::span<const double> stored() const { return *values_; }

  /// The values in the shortest form that assign() takes.
  std::span<const double> given() const {
    return repeats_ ? stored().first(extent_.basis) : stored();
  }
  /// given() times `factor`.
  std::vector<double> times(double factor) const {
    std::vector<double> values(given().begin(), given().end());
    for (double& value : values) value *= factor;
    return values;
  }

  /// Whether every cell holds the same values.
  bool repeats() const { return repeats_; }
  bool uniform() const { return largest_ == smallest_; }
  bool zero() const { return uniform() && largest_ == 0; }
  double largest() const { return largest_; }
  double smallest() const { return smallest_; }
  double largest_size() const { return larger(largest_, -smallest_); }

  /// The most that any value moved in the last change; infinite if that is unknown.
  double last_change() const { return last_change_; }

  const Revision& revision() const { return revision_; }

 private:
  using Storage = PaddedVector<double>;

  Extent extent_;
  std::shared_ptr<Storage> values_;
  bool repeats_ = true;
  double last_change_ = 0;
  double largest_ = 0;
  double smallest_ = 0;
  Revision revision_;
};

}  // namespace hotspice
