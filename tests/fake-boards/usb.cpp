// Stand-ins for libhackrf and librtlsdr, to be preloaded under the real SoapyHackRF and SoapyRTLSDR.

#include "hackrf.hpp"
#include "rtlsdr.hpp"

// The drivers' timed waits, on the boards' clock. Rust uses neither function.
std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept {
    return time_point(nanoseconds(Clock::ns));
}

int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t, const timespec *end) {
    const int64_t deadline = end->tv_sec * 1'000'000'000 + end->tv_nsec;
    do {
        Lock lock(Clock::mutex);
        const int64_t held_until = Clock::held_until;
        const auto entry = Clock::sleepers.emplace(Clock::ns < held_until ? held_until : deadline, cond);
        lock.unlock();
        pthread_cond_wait(cond, mutex);
        lock.lock();
        Clock::sleepers.erase(entry);
    } while (Clock::ns < Clock::held_until);
    return Clock::ns < deadline ? 0 : ETIMEDOUT;
}
