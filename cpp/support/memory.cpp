#include "support/memory.hpp"

#include <algorithm>
#include <fstream>
#include <sstream>

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>
#else
#include <unistd.h>
#endif

namespace hotspice {
namespace {

double installed_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  GlobalMemoryStatusEx(&status);
  return static_cast<double>(status.ullTotalPhys);
#else
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    double limit = 0;
    if (std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
#endif
}

}  // namespace

void require_memory(double bytes, const std::string& what) {
  static const double available = installed_memory();
  if (bytes <= available) return;
  std::ostringstream message;
  message.precision(4);
  message << what << " needs about " << bytes / 1e9 << " GB of memory, and this machine has "
          << available / 1e9 << " GB; choose a smaller size";
  throw OutOfMemory(message.str());
}

}  // namespace hotspice
