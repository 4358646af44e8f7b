#include "parallel.hpp"

#include <pthread.h>
#include <time.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

namespace sixpoint {

void (*poll_for_interrupt)() = nullptr;

namespace {

using Clock = std::chrono::steady_clock;
// Loops follow each other within microseconds; waking a sleeping thread takes longer than that.
constexpr auto SPIN_TIME = std::chrono::microseconds(100);
constexpr auto POLL_INTERVAL = std::chrono::milliseconds(100);

// The indices from `next` on are free to take. It lives on the stack of the thread that began it.
struct Loop {
    const std::function<void(int)>& task;
    const int count, threads;
    const Loop* const outer;
    std::atomic<int> next, helpers{0};
    std::atomic<bool> failed{false};
    std::exception_ptr error = nullptr;

    bool lies_in(const Loop* other) const {
        return outer == other || (outer && outer->lies_in(other));
    }
    void work();
};

thread_local bool is_worker = false;
thread_local const Loop* current = nullptr;

void poll() {
    thread_local Clock::time_point last;
    if (is_worker || !poll_for_interrupt || Clock::now() - last < POLL_INTERVAL) return;
    last = Clock::now();
    poll_for_interrupt();
}

void Loop::work() {
    const Loop* const before = std::exchange(current, this);
    for (int index; (index = next++) < count && !failed;) {
        try {
            poll();
            task(index);
        } catch (...) {
            if (!failed.exchange(true)) error = std::current_exception();
        }
    }
    current = before;
}

class Pool {
public:
    std::atomic<int> idle{0};

    // The caller works too, so a loop ends even if no worker ever wakes for it.
    void run(Loop& loop) {
        std::unique_lock lock(mutex_);
        for (; workers_ < loop.threads - 1; ++workers_)
            std::thread(&Pool::serve, this, workers_ + 1).detach();
        open_.push_back(&loop);
        announce(lock);
        loop.work();
        lock.lock();
        open_.erase(std::find(open_.begin(), open_.end(), &loop));
        // Only with what this loop waits for: other work could keep its caller waiting.
        help(
            lock, [&](const Loop& inner) { return inner.lies_in(&loop); },
            [&] { return !loop.helpers; });
    }

    void take(std::shared_ptr<void> garbage) {
        std::unique_lock lock(mutex_);
        garbage_.push_back(std::move(garbage));
        ++news_;
        lock.unlock();
        changed_.notify_one();
    }

private:
    void free_garbage(std::unique_lock<std::mutex>& lock) {
        while (!garbage_.empty()) {
            auto garbage = std::exchange(garbage_, {});
            lock.unlock();
            garbage.clear();
            lock.lock();
        }
    }

    void serve(int number) {
        is_worker = true;
        std::unique_lock lock(mutex_);
        help(lock, [&](const Loop& loop) { return number < loop.threads; }, [] { return false; });
    }

    // The oldest loop comes first, as its tasks are the largest.
    template <class Suits, class Done>
    void help(std::unique_lock<std::mutex>& lock, Suits suits, Done done) {
        for (free_garbage(lock); !done(); free_garbage(lock)) {
            const auto found = std::find_if(open_.begin(), open_.end(), [&](const Loop* loop) {
                return loop->next < loop->count && !loop->failed && suits(*loop);
            });
            if (found == open_.end()) {
                wait_for_news(lock);
                continue;
            }
            Loop& loop = **found;
            ++loop.helpers;
            lock.unlock();
            loop.work();
            lock.lock();
            if (--loop.helpers == 0) announce(lock), lock.lock();
        }
    }

    void announce(std::unique_lock<std::mutex>& lock) {
        ++news_;
        lock.unlock();
        changed_.notify_all();
    }

    void wait_for_news(std::unique_lock<std::mutex>& lock) {
        const unsigned seen = news_;
        ++idle;
        lock.unlock();
        for (const auto start = Clock::now(); news_ == seen && Clock::now() - start < SPIN_TIME;)
            std::this_thread::yield();
        while (!lock.try_lock()) std::this_thread::yield();
        changed_.wait(lock, [&] { return news_ != seen; });
        --idle;
    }

    std::mutex mutex_;
    std::condition_variable changed_;
    std::vector<Loop*> open_;
    std::vector<std::shared_ptr<void>> garbage_;
    std::atomic<unsigned> news_{0};
    int workers_ = 0;
};

// Never destroyed, as its threads outlive main. A forked child has no threads, so it starts anew.
Pool& pool() {
    static Pool* instance =
        (pthread_atfork(nullptr, nullptr, [] { instance = new Pool; }), new Pool);
    return *instance;
}

struct Recorder {
    bool on = false;
    int depth = 0;
    double off_path = 0;  // the seconds of the running task that its inner loops could overlap
    std::vector<std::pair<double, double>> loops;

    static double seconds() {
        timespec now;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
        return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
    }

    void run(int count, const std::function<void(int)>& task) {
        struct Nested {
            int& depth;
            ~Nested() { --depth; }
        } const nested{++depth};
        const double before = off_path, start = seconds();
        double path = 0, last = start;
        for (int index = 0; index < count; ++index) {
            off_path = 0;
            task(index);
            const double began = std::exchange(last, seconds());
            path = std::max(path, last - began - off_path);
        }
        off_path = before + last - start - path;
        if (depth == 1) loops.emplace_back(last - start, path);
    }
};

thread_local Recorder recorder;

int threads_allowed() { return current ? current->threads : thread_limit(); }

}  // namespace

int& thread_limit() {
    thread_local int limit = 1;
    return limit;
}

int threads_available() {
    if (recorder.on) return recorder.depth ? 1 : 4;  // Work is cut up as for a few threads.
    return current ? std::min(current->threads, 1 + pool().idle) : thread_limit();
}

// An inner loop is offered to the others only once one of them is idle. Until then it costs
// nothing.
void parallel_for(int count, const std::function<void(int)>& task) {
    if (count > 1 && recorder.on) return recorder.run(count, task);
    for (int index = 0; index < count; ++index) {
        if (index < count - 1 && threads_available() > 1) {
            Loop loop{task, count, threads_allowed(), current, index};
            pool().run(loop);
            if (loop.error) std::rethrow_exception(loop.error);
            return;
        }
        if (index) poll();
        task(index);
    }
}

void discard(std::shared_ptr<void> garbage) {
    if (recorder.on && !recorder.depth) {
        const double start = Recorder::seconds();
        garbage.reset();
        recorder.loops.emplace_back(Recorder::seconds() - start, 0);
    } else if (!current && thread_limit() > 1 && pool().idle) {
        pool().take(std::move(garbage));
    }
}

std::vector<std::pair<double, double>> record_loops(bool on) {
    recorder.on = on;
    return std::exchange(recorder.loops, {});
}

}  // namespace sixpoint
