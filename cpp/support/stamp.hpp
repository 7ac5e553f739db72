// How every cache learns that it is out of date.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace hotspice {

/// The version of some data. Its owner advances it at each change.
class Revision {
 public:
  void advance() { ++number_; }
  uint64_t number() const { return number_; }

 private:
  uint64_t number_ = 1;
};

/// The revisions that a cache was built from. A new stamp matches nothing.
class Stamp {
 public:
  Stamp() = default;

  template <class... Revisions>
  explicit Stamp(const Revisions&... sources) : numbers_{sources.number()...} {}

  /// A loop, because std::array's == calls memcmp, and stamps are compared at every switch.
  bool operator==(const Stamp& other) const {
    uint64_t differences = 0;
    for (size_t i = 0; i < numbers_.size(); ++i) differences |= numbers_[i] ^ other.numbers_[i];
    return differences == 0;
  }

  /// Unless this stamp equals `present`, calls build() and then copies `present`. If build()
  /// throws, the cache stays out of date.
  template <class Build>
  void refresh(const Stamp& present, const Build& build) {
    if (*this == present) return;
    *this = Stamp();
    build();
    *this = present;
  }

 private:
  std::array<uint64_t, 4> numbers_{};
};

}  // namespace hotspice
