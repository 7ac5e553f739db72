#pragma once

#include <stdexcept>
#include <utility>

namespace hotspice {

/// Holds a flag up, and throws if it is up already. It keeps the user's code, when that is called
/// in the middle of a job, from starting the job again.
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
