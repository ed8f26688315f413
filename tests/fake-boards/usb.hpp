// What the fake libhackrf and librtlsdr share: boards that one process at a time can claim, and the
// clock on which their drivers' timeouts run.
#pragma once

#include <fcntl.h>
#include <sys/file.h>

#include "../virtual-driver/board.hpp"

// The time of the board that is furthest on, so that load cannot trip a timeout.
struct Clock {
    static inline std::atomic<int64_t> ns{0};
    // Until then, a thread that waits in a driver is not run, as on a busy host.
    static inline std::atomic<int64_t> held_until{0};
    static inline std::mutex mutex;
    static inline std::multimap<int64_t, pthread_cond_t *> sleepers;

    static void reach(int64_t time) {
        Lock lock(mutex);
        ns = std::max(ns.load(), time);
        for (auto [deadline, sleeper] : sleepers)
            if (deadline <= ns) pthread_cond_broadcast(sleeper);
    }
};

// A control transfer's round trip.
inline int control() { return usleep(250), 0; }

template <class Field, class Value> int set(Board *board, Field &field, Value value) {
    Lock lock(board->mutex_);
    field = value;
    return 0;
}

class UsbBoard : public Board {
public:
    using Board::Board;
    ~UsbBoard() override { close(claim_); }

    template <class Device> static bool open(const Settings &settings, Device **into) {
        auto device = std::make_unique<Device>(settings);
        const std::string claim = settings.text("air") + "." + settings.text("serial");
        device->claim_ = ::open(claim.c_str(), O_CREAT | O_RDWR | O_CLOEXEC, 0600);
        control();
        if (flock(device->claim_, LOCK_EX | LOCK_NB)) return false;
        *into = device.release();
        return true;
    }

    // Says whether it is on the air.
    bool plug_in() try {
        if (now_ == 0) clock_ns_ = Clock::ns;
        return power_on(), running_;
    } catch (const std::runtime_error &) {
        return false;
    }

    int tune(double hertz) { return set(this, frequency_[RX], hertz) + set(this, frequency_[TX], hertz); }
    void has_passed(double seconds) override { Clock::reach(clock_ns_ += seconds * 1e9); }

protected:
    // To eight bits, with a mixer's spike of three steps.
    static std::vector<int8_t> to_bytes(const Samples &samples) {
        std::vector<int8_t> bytes(2 * samples.size());
        const float *values = reinterpret_cast<const float *>(samples.data());
        for (size_t n = 0; n < bytes.size(); n++)
            bytes[n] = std::nearbyint(std::min(std::max(127 * values[n] + 3, -128.f), 127.f));
        return bytes;
    }

private:
    int claim_ = -1;
    int64_t clock_ns_ = 0;
};
