#include "support/cgroup.hpp"

#include <algorithm>
#include <fstream>
#include <limits>
#include <sstream>
#include <vector>

namespace hotspice {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

bool lists(const std::string& names, const std::string& name) {
  return ("," + names + ",").find("," + name + ",") != std::string::npos;
}

/// The process's group in the hierarchy of `controller`; "" names the one of version 2.
std::string own_group(const std::string& root, const std::string& controller) {
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (lists(controllers, controller)) return path;
  }
  return "";
}

/// The folders of own_group() and of all groups above it, as far as they are mounted.
std::vector<std::string> group_folders(const std::string& root, const std::string& controller) {
  const std::string group = own_group(root, controller);
  std::vector<std::string> folders;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; !group.empty() && std::getline(mounts, line);) {
    std::string skipped, top, mount_point, type, options;
    std::istringstream fields(line);
    fields >> skipped >> skipped >> skipped >> top >> mount_point;
    while (fields >> skipped && skipped != "-") continue;
    fields >> type >> skipped >> options;
    if (controller.empty() ? type != "cgroup2" : type != "cgroup" || !lists(options, controller))
      continue;
    // A container mounts its own part of the hierarchy, from `top` down.
    if (top == "/") top.clear();
    if (!(group + "/").starts_with(top + "/")) continue;
    const std::string base = root + mount_point;
    for (std::string below = group.substr(top.size());; below.resize(below.rfind('/'))) {
      folders.push_back(base + below);
      if (below.empty()) break;
    }
  }
  return folders;
}

/// Reads one limit from `file`. "max", -1 and a missing file all mean no limit.
double read_limit(std::istream&& file) {
  double value = 0;
  return file >> value && value > 0 ? value : kUnlimited;
}

double cores_of(double quota, double period) {
  return period < kUnlimited ? quota / period : kUnlimited;
}

}  // namespace

CgroupLimits cgroup_limits(const std::string& root) {
  CgroupLimits limits{kUnlimited, kUnlimited};
  const auto tighten = [](double& limit, double value) { limit = std::min(limit, value); };
  for (const std::string& folder : group_folders(root, "")) {
    tighten(limits.memory, read_limit(std::ifstream(folder + "/memory.max")));
    double quota = 0, period = 0;
    if (std::ifstream(folder + "/cpu.max") >> quota >> period)
      tighten(limits.cores, cores_of(quota, period));
  }
  for (const std::string& folder : group_folders(root, "memory"))
    tighten(limits.memory, read_limit(std::ifstream(folder + "/memory.limit_in_bytes")));
  for (const std::string& folder : group_folders(root, "cpu")) {
    tighten(limits.cores, cores_of(read_limit(std::ifstream(folder + "/cpu.cfs_quota_us")),
                                   read_limit(std::ifstream(folder + "/cpu.cfs_period_us"))));
  }
  return limits;
}

}  // namespace hotspice
