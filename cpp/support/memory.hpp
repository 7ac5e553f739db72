#pragma once

#include <cstddef>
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

/// Asks for huge pages under a large array, where the system has them. A window touches a page per
/// row, and would otherwise wait for each address to be translated.
void prefer_huge_pages(void* memory, size_t bytes);

}  // namespace hotspice
