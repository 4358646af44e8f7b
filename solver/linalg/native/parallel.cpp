#include "parallel.hpp"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>

namespace sixpoint {

void (*poll_for_interrupt)() = nullptr;

namespace {

using Clock = std::chrono::steady_clock;
// Loops follow each other within microseconds; waking a sleeping thread takes longer than that.
constexpr auto SPIN_TIME = std::chrono::microseconds(300);
constexpr auto POLL_INTERVAL = std::chrono::milliseconds(100);

thread_local bool is_worker = false, inside_loop = false;

void poll() {
    thread_local Clock::time_point last;
    if (is_worker || !poll_for_interrupt || Clock::now() - last < POLL_INTERVAL) return;
    last = Clock::now();
    poll_for_interrupt();
}

struct Loop {
    const std::function<void(int)>* task;
    int count, workers;
    std::atomic<int> next{0}, finished{0};
    std::atomic<bool> failed{false};
    std::exception_ptr error;

    void work() {
        inside_loop = true;
        for (int index; (index = next++) < count; ++finished) {
            if (failed) continue;
            try {
                poll();
                (*task)(index);
            } catch (...) {
                if (!failed.exchange(true)) error = std::current_exception();
            }
        }
        inside_loop = false;
    }
};

class Pool {
public:
    const pid_t owner = getpid();

    // The caller works too, so a loop ends even if no worker ever wakes for it.
    void run(const std::shared_ptr<Loop>& loop) {
        {
            const std::lock_guard lock(mutex_);
            for (; workers_ < loop->workers; ++workers_)
                std::thread(&Pool::serve, this, workers_).detach();
            current_ = loop;
            ++generation_;
        }
        changed_.notify_all();
        loop->work();
        wait_until([&] { return loop->finished == loop->count; });
    }

private:
    template <class Condition>
    void wait_until(Condition ready) {
        for (const auto start = Clock::now(); Clock::now() - start < SPIN_TIME;
             std::this_thread::yield())
            if (ready()) return;
        std::unique_lock lock(mutex_);
        changed_.wait(lock, ready);
    }

    void serve(int rank) {
        is_worker = true;
        for (unsigned seen = 0;;) {
            wait_until([&] { return generation_ != seen; });
            std::unique_lock lock(mutex_);
            const auto loop = current_;
            seen = generation_;
            lock.unlock();
            if (rank >= loop->workers) continue;
            loop->work();
            lock.lock();
            changed_.notify_all();
        }
    }

    std::mutex mutex_;
    std::condition_variable changed_;
    std::shared_ptr<Loop> current_;
    std::atomic<unsigned> generation_{0};
    int workers_ = 0;
};

// Never destroyed, as its threads outlive main. A forked child has no threads, so it starts anew.
Pool& pool() {
    static std::atomic<Pool*> instance{nullptr};
    if (!instance || instance.load()->owner != getpid()) instance = new Pool;
    return *instance;
}

}  // namespace

int& thread_limit() {
    thread_local int limit = 1;
    return limit;
}

int threads_available() { return inside_loop ? 1 : thread_limit(); }

void parallel_for(int count, const std::function<void(int)>& task) {
    if (count < 2 || threads_available() < 2) {
        for (int index = 0; index < count; ++index) {
            if (index) poll();
            task(index);
        }
        return;
    }
    const auto loop = std::make_shared<Loop>();
    loop->task = &task;
    loop->count = count;
    loop->workers = std::min(count, thread_limit()) - 1;
    pool().run(loop);
    if (loop->error) std::rethrow_exception(loop->error);
}

}  // namespace sixpoint
