#pragma once

#include <memory>

namespace hotspice {

/// An object that is made when it is first used, so that an idle one costs a pointer.
template <class T>
class Lazy {
 public:
  /// `arguments` are for its constructor.
  template <class... Arguments>
  T& get(const Arguments&... arguments) {
    if (!object_) object_ = std::make_unique<T>(arguments...);
    return *object_;
  }
  /// Null until then.
  T* made() const { return object_.get(); }
  void drop() { object_.reset(); }

 private:
  std::unique_ptr<T> object_;
};

}  // namespace hotspice
