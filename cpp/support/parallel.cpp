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

/// The wake-up signal of one worker. Each has its own, so that a small job wakes only a few.
class alignas(64) Signal {
 public:
  void send() {
    ++sent_;
    if (!asleep_) return;
    const std::scoped_lock lock(mutex_);
    wake_.notify_one();
  }

  /// Waits for a new signal, and busy-waits before it sleeps: jobs come in bursts, and waking a
  /// thread takes as long as a small job.
  uint64_t await_more_than(uint64_t received) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
    while (std::chrono::steady_clock::now() < deadline) {
      if (sent_ != received) return sent_;
    }
    std::unique_lock lock(mutex_);
    asleep_ = true;
    wake_.wait(lock, [&] { return sent_ != received; });
    asleep_ = false;
    return sent_;
  }

 private:
  std::atomic<uint64_t> sent_{0};
  std::atomic<bool> asleep_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
};

/// Tasks are claimed, not assigned, so a caller never waits for a worker that has no core.
class Pool {
 public:
  void run(Job& job) {
    if (busy_.exchange(true)) return job.drain();
    const size_t helpers = start_workers(job.count - 1);
    job_ = &job;
    for (size_t helper = 0; helper < helpers; ++helper) signals_[helper].send();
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

  size_t start_workers(size_t wanted) {
    try {
      for (; workers_ < wanted; ++workers_) {
        if (signals_.size() == workers_) signals_.emplace_back();
        std::thread([this, signal = &signals_.back()] { serve(*signal); }).detach();
      }
    } catch (const std::exception&) {
      return workers_;  // No more threads can start, so the existing ones do the work.
    }
    return wanted;
  }

  [[noreturn]] void serve(Signal& signal) {
    for (uint64_t received = 0;;) {
      received = signal.await_more_than(received);
      ++inside_;
      if (Job* job = job_) job->drain();
      --inside_;
    }
  }

  std::atomic<bool> busy_{false};
  std::atomic<Job*> job_{nullptr};
  std::atomic<int> inside_{0};
  size_t workers_ = 0;
  std::deque<Signal> signals_;
};

/// The thread pool. It is never destroyed, since its workers outlive main(). A forked child has no
/// workers, and starts a new pool.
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
