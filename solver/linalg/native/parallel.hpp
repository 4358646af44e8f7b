// A pool of threads for loops whose iterations are independent.
#pragma once

#include <functional>

namespace sixpoint {

// The number of threads that loops started by the calling thread may use.
int& thread_limit();

// How many threads a loop started here would get: 1 inside another parallel loop.
int threads_available();

// Runs task(0) … task(count - 1), and rethrows the first exception.
void parallel_for(int count, const std::function<void(int)>& task);

// The same, on this thread alone unless there are enough fixed-point products to wake others for.
template <class Task>
void parallel_if_large(int count, double products, const Task& task) {
    if (products > 30'000) return parallel_for(count, std::cref(task));
    for (int index = 0; index < count; ++index) task(index);
}

// Called a few times a second between tasks, on the thread that started the loop. It may throw.
extern void (*poll_for_interrupt)();

}  // namespace sixpoint
