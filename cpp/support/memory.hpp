#pragma once

#include <stdexcept>
#include <string>

namespace hotspice {

class OutOfMemory : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Throws OutOfMemory, naming `what` and the estimate, if the machine, the process's cgroup or its
/// `ulimit` allows less.
void require_memory(double bytes, const std::string& what);

}  // namespace hotspice
