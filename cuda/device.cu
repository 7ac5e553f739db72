// The CUDA back end as the core sees it: small arrays as members (members/), and large ones by
// kernels over the whole array (queue.hpp).
#include "availability.hpp"
#include "members/batch.hpp"
#include "queue.hpp"

namespace hotspice {
namespace cuda {

class CudaBatch final : public MemberBatch {
 public:
  CudaBatch(int gpu, std::unique_ptr<LoadedMembers> members) : members_(gpu, std::move(members)) {}

  Capacity load(std::span<const MemberStart> starts, const MemberJob& job) override {
    return members_.use([&](LoadedMembers& members) { return members.load(starts, job); });
  }

  void begin_round(std::span<const MemberPoint> points) override {
    members_.use([&](LoadedMembers& members) { members.begin_round(points); });
  }

  bool launch(const std::function<void(const MemberReport&)>& report) override {
    return members_.use([&](LoadedMembers& members) { return members.launch(report); });
  }

  void unload() override {
    members_.use([](LoadedMembers& members) { members.unload(); });
  }

 private:
  OnGpu<LoadedMembers> members_;
};

class CudaDevice final : public Device {
 public:
  CudaDevice(int gpu, GpuOffer offer) : Device(offer), own_(gpu, std::make_unique<Own>()) {}

  std::unique_ptr<MemberBatch> make_batch() override {
    return own_.use([&](Own& own) {
      return std::make_unique<CudaBatch>(
          own_.gpu(), std::make_unique<LoadedMembers>(own.structures, offer().multiprocessors));
    });
  }

  bool ahead() const override { return own_->queue.ahead(); }

  void download(System& system) override {
    own_.use([&](Own& own) { own.queue.download(system); });
  }

  void advance(Stepper& stepper) override {
    own_.use([&](Own& own) { own.queue.advance(stepper); });
  }

  Sums sums(System& system) override {
    return own_.use([&](Own& own) { return own.queue.sums(system); });
  }

 private:
  struct Own {
    std::shared_ptr<SharedStructure> structures = std::make_shared<SharedStructure>();
    Queue queue{structures};
  };

  OnGpu<Own> own_;
};

}  // namespace cuda

int gpu_count() {
  int count = 0;
  if (cudaGetDeviceCount(&count) == cudaSuccess) return count;
  cudaGetLastError();
  return 0;
}

std::string cuda_obstacle(int gpu) {
  std::string obstacle = cuda::driver_obstacle(gpu);
  return obstacle.empty() ? cuda::kernel_obstacle(gpu) : obstacle;
}

std::unique_ptr<Device> make_cuda_device(int gpu, bool required) {
  const std::string obstacle = required ? cuda_obstacle(gpu) : cuda::driver_obstacle(gpu);
  if (!obstacle.empty()) throw std::runtime_error("cannot use CUDA: " + obstacle);
  GpuOffer offer{required, 0};
  cuda::check(cudaDeviceGetAttribute(&offer.multiprocessors, cudaDevAttrMultiProcessorCount, gpu),
              "starting");
  return std::make_unique<cuda::CudaDevice>(gpu, offer);
}

}  // namespace hotspice
