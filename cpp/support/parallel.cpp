#include "support/parallel.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace hotspice {
namespace {

struct Job {
  const std::function<void(int)>& task;
  int count;
  std::atomic<int> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error{};

  void drain() {
    for (int index = next++; index < count; index = next++) {
      try {
        task(index);
      } catch (...) {
        if (!failed.exchange(true)) error = std::current_exception();
      }
    }
  }
};

/// Where one worker waits. A small job calls few, and lets the others sleep.
class alignas(64) Bell {
 public:
  void ring() {
    ++rings_;
    if (!asleep_) return;
    const std::scoped_lock lock(mutex_);
    wake_.notify_one();
  }

  /// Spins first: jobs come in bursts, and waking a thread takes as long as a small job.
  uint64_t await_more_than(uint64_t heard) {
    const auto patience = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
    while (std::chrono::steady_clock::now() < patience) {
      if (rings_ != heard) return rings_;
    }
    std::unique_lock lock(mutex_);
    asleep_ = true;
    wake_.wait(lock, [&] { return rings_ != heard; });
    asleep_ = false;
    return rings_;
  }

 private:
  std::atomic<uint64_t> rings_{0};
  std::atomic<bool> asleep_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
};

/// Tasks are claimed, not assigned, so a caller never waits for a worker that has no core.
class Pool {
 public:
  void run(Job& job) {
    if (busy_.exchange(true)) return job.drain();
    const size_t helpers = hire(job.count - 1);
    job_ = &job;
    for (size_t helper = 0; helper < helpers; ++helper) bells_[helper].ring();
    job.drain();
    job_ = nullptr;
    // A yield takes longer than the smallest tasks.
    for (int spins = 0; inside_ > 0;) {
      if (spins < kSpins)
        ++spins;
      else
        std::this_thread::yield();
    }
    busy_ = false;
  }

 private:
  static constexpr int kSpins = 20'000;

  size_t hire(size_t wanted) {
    try {
      for (; workers_ < wanted; ++workers_) {
        if (bells_.size() == workers_) bells_.emplace_back();
        std::thread([this, bell = &bells_.back()] { serve(*bell); }).detach();
      }
    } catch (const std::exception&) {
      return workers_;  // The threads there are do the work.
    }
    return wanted;
  }

  [[noreturn]] void serve(Bell& bell) {
    for (uint64_t heard = 0;;) {
      heard = bell.await_more_than(heard);
      ++inside_;
      if (Job* job = job_) job->drain();
      --inside_;
    }
  }

  std::atomic<bool> busy_{false};
  std::atomic<Job*> job_{nullptr};
  std::atomic<int> inside_{0};
  size_t workers_ = 0;
  std::deque<Bell> bells_;
};

/// Never destroyed, since its workers outlive main(). A forked child has none and starts anew.
Pool& pool() {
  static Pool* instance = nullptr;
  static std::once_flag created;
  std::call_once(created, [] {
    instance = new Pool;
#ifndef _WIN32
    pthread_atfork(nullptr, nullptr, [] { instance = new Pool; });
#endif
  });
  return *instance;
}

}  // namespace

void run_tasks(int count, const std::function<void(int)>& task) {
  Job job{task, count};
  count <= 1 ? job.drain() : pool().run(job);
  if (job.error) std::rethrow_exception(job.error);
}

}  // namespace hotspice
