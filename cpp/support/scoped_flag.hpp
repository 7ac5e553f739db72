#pragma once

#include <stdexcept>
#include <utility>

namespace hotspice {

/// A guard against re-entry: sets a flag while it lives, and throws if that is set already. It
/// keeps the user's code, when called in the middle of a job, from starting the job again.
class ScopedFlag {
 public:
  ScopedFlag(bool& flag, const char* refusal) : flag_(flag) {
    if (std::exchange(flag_, true)) throw std::runtime_error(refusal);
  }
  ScopedFlag(const ScopedFlag&) = delete;
  ScopedFlag& operator=(const ScopedFlag&) = delete;
  ~ScopedFlag() { flag_ = false; }

 private:
  bool& flag_;
};

}  // namespace hotspice
