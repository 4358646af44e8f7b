// A pool of threads for loops whose iterations are independent. Loops may nest: a thread that has
// run out of work joins an inner loop of another, so one large block does not hold up the rest.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace sixpoint {

// The number of threads that loops started by the calling thread may use.
int& thread_limit();

// How many threads a loop started here would get at once.
int threads_available();

// Runs task(0) … task(count - 1), and rethrows the first exception.
void parallel_for(int count, const std::function<void(int)>& task);

// Costs are in nanoseconds, roughly. Less than this is not worth handing to another thread.
constexpr double LEAST_TASK_COST = 20'000;

// The same loop for iterations of this cost, in runs that are worth handing over.
template <class Task>
void parallel_for(int count, double cost_each, const Task& task) {
    const int run = static_cast<int>(LEAST_TASK_COST / (cost_each + 1)) + 1;
    const auto some = [&](int part) {
        for (int i = part * run, end = std::min(count, i + run); i < end; ++i) task(i);
    };
    count < 2 * run ? some(0), some(1) : parallel_for((count + run - 1) / run, std::cref(some));
}

// Frees this on an idle thread, if there is one.
void discard(std::shared_ptr<void> garbage);

// Freeing hundreds of matrices one by one would be most of the time between two loops.
template <class Item>
struct List : std::vector<Item> {
    using std::vector<Item>::vector;
    List() = default;
    List(std::vector<Item> items) : std::vector<Item>(std::move(items)) {}
    List(const List&) = default;
    List(List&&) = default;
    List& operator=(const List&) = default;
    List& operator=(List&&) = default;
    ~List() {
        if (this->size() < 16) return;
        try {
            discard(std::make_shared<std::vector<Item>>(std::move(*this)));
        } catch (const std::bad_alloc&) {  // It is freed here, then.
        }
    }
};

// Called a few times a second between tasks, on the thread that started the loop. It may throw.
extern void (*poll_for_interrupt)();

// While recording, loops run on the calling thread alone. Each outermost one notes its work and its
// critical path, in seconds of that thread's CPU time. Returns those noted since the last call.
std::vector<std::pair<double, double>> record_loops(bool on);

}  // namespace sixpoint
