#pragma once

#include <memory>
#include <utility>

namespace hotspice {

/// Owns an object of a class derived from T, and copies it by T::clone().
template <class T>
class Cloned : public std::unique_ptr<T> {
 public:
  Cloned() = default;
  explicit Cloned(std::unique_ptr<T> object) : std::unique_ptr<T>(std::move(object)) {}
  Cloned(const Cloned& other) : std::unique_ptr<T>(other ? other->clone() : nullptr) {}
  Cloned(Cloned&&) noexcept = default;
  Cloned& operator=(const Cloned& other) {
    if (this != &other) *this = Cloned(other);
    return *this;
  }
  Cloned& operator=(Cloned&&) noexcept = default;
  ~Cloned() = default;
};

}  // namespace hotspice
