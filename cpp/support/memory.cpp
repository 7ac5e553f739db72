#include "support/memory.hpp"

#include <algorithm>
#include <fstream>
#include <memory>
#include <sstream>

#include "support/cgroup.hpp"

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace hotspice {
namespace {

struct MemoryLimit {
  double bytes;
  const char* source;

  void limit_to(double other_bytes, const char* other_source) {
    if (other_bytes < bytes) *this = {std::max(other_bytes, 0.0), other_source};
  }
};

/// The memory that this process may use, and what limits it. Limits can change while a process
/// runs, so they are read every time.
MemoryLimit available_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  GlobalMemoryStatusEx(&status);
  return {static_cast<double>(status.ullTotalPhys), "this machine has"};
#else
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  MemoryLimit result{page * static_cast<double>(sysconf(_SC_PHYS_PAGES)), "this machine has"};
  result.limit_to(cgroup_limits().memory, "the cgroup of this job or container allows");

  double mapped = 0, data = 0, skipped = 0;  // pages; they stay 0 where there is no /proc
  std::ifstream("/proc/self/statm") >> mapped >> skipped >> skipped >> skipped >> skipped >> data;
  const auto apply = [&](auto resource, double used, const char* source) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      result.limit_to(static_cast<double>(limit.rlim_cur) - page * used, source);
  };
  apply(RLIMIT_AS, mapped, "`ulimit -v` leaves");
  apply(RLIMIT_DATA, data, "`ulimit -d` leaves");
  return result;
#endif
}

}  // namespace

void require_memory(double bytes, const std::string& what) {
  constexpr double kNotWorthAsking = 16e6;
  if (bytes <= kNotWorthAsking) return;
  const MemoryLimit available = available_memory();
  if (bytes <= available.bytes) return;
  std::ostringstream message;
  message.precision(4);
  message << what << " needs about " << bytes / 1e9 << " GB of memory, and " << available.source
          << " " << available.bytes / 1e9 << " GB; choose a smaller size";
  throw OutOfMemory(message.str());
}

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr size_t kHugePage = size_t{2} << 20;
  if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr)
    madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace hotspice
