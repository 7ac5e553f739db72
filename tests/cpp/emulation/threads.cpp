// Runs the threads of a block as coroutines, in a random order between their meetings.
#include <array>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <vector>

#include "coroutine.hpp"
#include "cuda_platform.hpp"

namespace hotspice::cuda {
namespace {

/// Threads that wait for each other: those of a warp, or of the block.
struct Meeting {
  std::vector<int> waiting;
  int line = 0;
};

struct Warp {
  Meeting meeting;
  /// Two sets in turn, since a lane may reach the next exchange before another has read this one.
  std::array<uint64_t, 32> values[2];
  int turn = 0;
};

class Scheduler {
 public:
  void run_block(int threads, char* shared, const std::function<void(char*)>& body) {
    while (std::ssize(threads_) < threads) threads_.emplace_back(&serve);
    body_ = &body;
    shared_ = shared;
    count_ = unfinished_ = threads;
    for (int thread = 0; thread < threads; ++thread) ready_.push_back(thread);
    resume_another(host_);
  }

  void barrier(int line) { meet(block_, count_, line); }

  const uint64_t* exchange(uint64_t value, int line) {
    Warp& warp = warps_[thread_index() / 32];
    std::array<uint64_t, 32>& values = warp.values[warp.turn];
    values[thread_index() % 32] = value;
    if (warp.meeting.waiting.size() == 31) warp.turn ^= 1;
    meet(warp.meeting, 32, line);
    return values.data();
  }

  static Scheduler& instance() {
    static auto* const scheduler = new Scheduler;  // Its coroutines never end.
    return *scheduler;
  }

 private:
  [[noreturn]] static void fail(const char* what, int line) {
    std::fprintf(stderr, "emulated kernel: %s (line %d)\n", what, line);
    std::abort();
  }

  static void serve() {
    for (Scheduler& self = instance();;) {
      (*self.body_)(self.shared_);
      --self.unfinished_;
      self.resume_another(self.threads_[thread_index()]);
    }
  }

  void meet(Meeting& meeting, int size, int line) {
    if (!meeting.waiting.empty() && meeting.line != line)
      fail("threads meet at different places", line);
    meeting.line = line;
    meeting.waiting.push_back(thread_index());
    if (std::ssize(meeting.waiting) == size) {
      ready_.insert(ready_.end(), meeting.waiting.begin(), meeting.waiting.end());
      meeting.waiting.clear();
    }
    resume_another(threads_[thread_index()]);
  }

  void resume_another(Coroutine& running) {
    if (ready_.empty()) {
      if (unfinished_ > 0) fail("threads wait for others that never come", block_.line);
      return running.switch_to(host_);
    }
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    int& chosen = ready_[(random_ >> 32) * ready_.size() >> 32];
    running_thread.thread = chosen;
    chosen = ready_.back();
    ready_.pop_back();
    running.switch_to(threads_[running_thread.thread]);
  }

  Coroutine host_;
  std::deque<Coroutine> threads_;
  std::vector<int> ready_;
  Meeting block_;
  std::array<Warp, kBlockThreads / 32> warps_;
  const std::function<void(char*)>* body_ = nullptr;
  char* shared_ = nullptr;
  int count_ = 0, unfinished_ = 0;
  uint64_t random_ = 1;
};

}  // namespace

void barrier(int line) { Scheduler::instance().barrier(line); }

const uint64_t* exchange_in_warp(uint64_t value, int line) {
  return Scheduler::instance().exchange(value, line);
}

void run_threads(int blocks, int threads, size_t shared_bytes,
                 const std::function<void(char*)>& body) {
  const DeviceAccess access;
  Shuffle order(blocks);
  for (int block = 0; block < blocks; ++block) {
    std::vector<char> shared(shared_bytes, static_cast<char>(0xFF));
    running_thread.block = order.next();
    Scheduler::instance().run_block(threads, shared.data(), body);
  }
}

}  // namespace hotspice::cuda
