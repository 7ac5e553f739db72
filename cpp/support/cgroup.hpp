// The limits that SLURM, containers and systemd put on a process, under cgroup v1 and v2.
#pragma once

#include <string>

namespace hotspice {

/// The tightest limits of the process's own group and all those above it; infinite if there is
/// none.
struct CgroupLimits {
  double memory;  ///< [bytes]
  double cores;   ///< CPU time over wall time
};

/// `root` is put before every path, so that tests can lay out a file system of their own.
CgroupLimits cgroup_limits(const std::string& root = "");

}  // namespace hotspice
