// Limits of a process, read from file systems laid out as SLURM and containers have them.
#include <filesystem>
#include <fstream>
#include <map>
#include <random>

#include "harness.hpp"
#include "physics/constants.hpp"
#include "support/cgroup.hpp"

namespace hotspice::testing {
namespace {

CgroupLimits limits_among(const std::map<std::string, std::string>& files) {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("hotspice_limits_" + std::to_string(std::random_device{}()));
  for (const auto& [path, text] : files) {
    fs::create_directories((root / path).parent_path());
    std::ofstream(root / path) << text;
  }
  const CgroupLimits limits = cgroup_limits(root.string());
  fs::remove_all(root);
  return limits;
}

TEST(a_job_has_the_tightest_limits_of_its_groups) {
  const CgroupLimits limits = limits_among({{"proc/self/cgroup", "0::/slurm/job/step\n"},
                                            {"proc/self/mountinfo",
                                             "1 0 8:1 / / rw - ext4 /dev/sda rw\n"
                                             "2 1 0:2 / /cg rw shared:9 - cgroup2 cgroup2 rw\n"},
                                            {"cg/slurm/memory.max", "9000\n"},
                                            {"cg/slurm/job/memory.max", "4000\n"},
                                            {"cg/slurm/job/cpu.max", "max 100000\n"},
                                            {"cg/slurm/job/step/memory.max", "max\n"},
                                            {"cg/slurm/job/step/cpu.max", "250000 100000\n"},
                                            {"cg/slurm/other/memory.max", "1\n"}});
  CHECK(limits.memory == 4000 && limits.cores == 2.5);
}

TEST(a_container_has_the_limits_of_the_first_version) {
  const CgroupLimits limits = limits_among(
      {{"proc/self/cgroup", "5:cpuset:/\n4:memory:/docker/a/b\n3:cpu,cpuacct:/docker/a\n0::/\n"},
       {"proc/self/mountinfo",
        "2 1 0:2 /docker/a /m rw - cgroup cgroup rw,memory\n"
        "3 1 0:3 /docker/a /c rw - cgroup cgroup rw,cpu,cpuacct\n"},
       {"m/memory.limit_in_bytes", "9223372036854771712\n"},
       {"m/b/memory.limit_in_bytes", "7000\n"},
       {"c/cpu.cfs_quota_us", "50000\n"},
       {"c/cpu.cfs_period_us", "100000\n"}});
  CHECK(limits.memory == 7000 && limits.cores == 0.5);
}

TEST(without_groups_there_is_no_limit) {
  const CgroupLimits limits =
      limits_among({{"proc/self/cgroup", "3:cpu:/\n"},
                    {"proc/self/mountinfo", "3 1 0:3 / /c rw - cgroup cgroup rw,cpu\n"},
                    {"c/cpu.cfs_quota_us", "-1\n"},
                    {"c/cpu.cfs_period_us", "100000\n"}});
  CHECK(limits.memory == kInfinity && limits.cores == kInfinity);
  CHECK(limits_among({}).memory == kInfinity);
}

}  // namespace
}  // namespace hotspice::testing
