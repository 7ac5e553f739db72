// A function with a stack of its own, which can be left and resumed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#ifndef __x86_64__
#define _XOPEN_SOURCE 700
#include <ucontext.h>
#endif

namespace hotspice::cuda {

class Coroutine {
 public:
  /// Stands for the caller's own stack.
  Coroutine() = default;

  /// `entry` starts at the first switch to this, and must never return.
  explicit Coroutine(void (*entry)()) : memory_(new char[kStackBytes]) {
#ifdef __x86_64__
    // A function expects a return address just below a multiple of 16.
    const auto top = reinterpret_cast<uintptr_t>(memory_.get() + kStackBytes - 64);
    context_ = {(top & ~uintptr_t{15}) - 8, reinterpret_cast<uintptr_t>(entry), 0};
#else
    getcontext(&context_);
    context_.uc_stack.ss_sp = memory_.get();
    context_.uc_stack.ss_size = kStackBytes;
    makecontext(&context_, entry, 0);
#endif
  }

  Coroutine(const Coroutine&) = delete;
  Coroutine& operator=(const Coroutine&) = delete;
  ~Coroutine() = default;

  /// Leaves this, which must be running, and resumes `other`.
  __attribute__((noinline)) void switch_to(Coroutine& other) {
#ifdef __x86_64__
    // swapcontext() makes a system call, which would take most of the tests' time.
    Context *from = &context_, *to = &other.context_;
    asm volatile(
        "leaq 1f(%%rip), %%rax; movq %%rsp, (%0); movq %%rax, 8(%0); movq %%rbp, 16(%0);"
        "movq (%1), %%rsp; movq 16(%1), %%rbp; jmpq *8(%1); 1:"
        : "+D"(from), "+S"(to)
        :
        : "rax", "rbx", "rcx", "rdx", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "xmm0",
          "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11",
          "xmm12", "xmm13", "xmm14", "xmm15", "memory", "cc");
#else
    swapcontext(&context_, &other.context_);
#endif
  }

 private:
  static constexpr size_t kStackBytes =
      size_t{64} * 1024 + 192;  // The odd part spreads them over the cache.

#ifdef __x86_64__
  struct Context {
    uintptr_t stack, resume, frame;
  };
#else
  using Context = ucontext_t;
#endif
  Context context_{};
  std::unique_ptr<char[]> memory_;
};

}  // namespace hotspice::cuda
