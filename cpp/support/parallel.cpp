#include "support/parallel.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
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

/// Tasks are claimed, not assigned, so a caller never waits for a worker that has no core.
class Pool {
 public:
  void run(Job& job) {
    if (busy_.exchange(true)) return job.drain();
    hire(job.count - 1);
    job_ = &job;
    ++generation_;
    if (sleepers_ > 0) {
      const std::scoped_lock lock(mutex_);
      wake_.notify_all();
    }
    job.drain();
    job_ = nullptr;
    while (inside_ > 0) std::this_thread::yield();
    busy_ = false;
  }

 private:
  void hire(int wanted) {
    try {
      for (; workers_ < wanted; ++workers_) std::thread([this] { serve(); }).detach();
    } catch (const std::system_error&) {
      return;  // The threads there are do the work.
    }
  }

  [[noreturn]] void serve() {
    for (uint64_t seen = 0;;) {
      await_change(seen);
      seen = generation_;
      ++inside_;
      if (Job* job = job_) job->drain();
      --inside_;
    }
  }

  /// Spins first: jobs come in bursts, and waking a thread takes as long as a small job.
  void await_change(uint64_t seen) {
    const auto patience = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
    while (std::chrono::steady_clock::now() < patience) {
      if (generation_ != seen) return;
    }
    std::unique_lock lock(mutex_);
    ++sleepers_;
    wake_.wait(lock, [&] { return generation_ != seen; });
    --sleepers_;
  }

  std::atomic<bool> busy_{false};
  std::atomic<Job*> job_{nullptr};
  std::atomic<uint64_t> generation_{0};
  std::atomic<int> inside_{0};
  std::atomic<int> sleepers_{0};
  int workers_ = 0;
  std::mutex mutex_;
  std::condition_variable wake_;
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
  count == 1 ? job.drain() : pool().run(job);
  if (job.error) std::rethrow_exception(job.error);
}

}  // namespace hotspice
