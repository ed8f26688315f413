// A LimeSDR behind LimeSuite's SoapyLMS7.
#pragma once

#include "radio.hpp"

class Lime : public Radio {
public:
    using Radio::Radio;
    ~Lime() override { power_off(); }

    std::string getDriverKey() const override { return "FX3"; }
    std::string getHardwareKey() const override { return "LimeSDR-USB"; }
    // It aligns a stream of two receive channels itself.
    size_t getNumChannels(int) const override { return 2; }
    std::string getAntenna(int direction, size_t) const override { return direction == RX ? "LNAW" : "BAND1"; }

    SoapySDR::Range getGainRange(int direction, size_t) const override {
        return {-12, direction == RX ? 61.0 : 64.0};
    }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{0, 3.8e9}}; }

    // The arguments, OFFSET among them, are not looked at.
    void setFrequency(int direction, size_t, double frequency, const SoapySDR::Kwargs &) override {
        frequency_[direction] = frequency - 1.7;
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 61.44e6}}; }

    // A fractional synthesiser comes close to the request.
    void setSampleRate(int, size_t, double rate) override {
        power_off();
        requested_ = rate;
        rate_ = rate * (1 + number("rate_error", 1.3e-8));
    }

    bool hasHardwareTime(const std::string &what) const override { return what.empty(); }

    // That of the last packet received. Without any stream, the counter is held at zero.
    long long getHardwareTime(const std::string &) const override {
        Lock lock(mutex_);
        return active_[RX] || active_[TX] ? time_ns(last_received_) : 0;
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return PACKET; }

    int activateStream(SoapySDR::Stream *stream, int flags, long long time, size_t count) override {
        power_on();
        Lock lock(mutex_);
        if (!active_[RX] && !active_[TX]) origin_ = last_received_ = now_;
        active_[direction_of(stream)] = true;
        lock.unlock();
        return Radio::activateStream(stream, flags, time, count);
    }

    int deactivateStream(SoapySDR::Stream *stream, int flags, long long time) override {
        Lock lock(mutex_);
        active_[direction_of(stream)] = false;
        lock.unlock();
        return Radio::deactivateStream(stream, flags, time);
    }

    // Each packet takes its time from the write that completes it, and without one leaves at once.
    // The real queue is long, and a write is partial only when it is full; here any write may be.
    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t offered, int &flags,
                    long long time, long) override {
        Lock lock(mutex_);
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (!running_) return SOAPY_SDR_STREAM_ERROR;
        if (timed && time <= 0) return SOAPY_SDR_TIME_ERROR;
        const size_t count = std::min<size_t>(offered, draw(1, 64 * PACKET));
        const int64_t first = origin_ + std::llround(time * requested_ / 1e9), arrives = arrival();
        for (size_t n = 0; n < count; n++) {
            filling_.push_back(static_cast<const Sample *>(buffers[0])[n]);
            const bool ends = n + 1 == offered && (flags & SOAPY_SDR_END_BURST);
            if (filling_.size() < PACKET && !ends) continue;
            const int64_t earliest = std::max(arrives, busy_until_);
            const int64_t start = timed ? first + n + 1 - filling_.size() : earliest;
            if (start < earliest) {
                flag(SOAPY_SDR_TIME_ERROR);
            } else {
                busy_until_ = start + filling_.size();
                queue_.push_back({start, filling_});
            }
            filling_.clear();
        }
        idle_.last = seconds();
        return count;
    }

private:
    static constexpr size_t PACKET = 1020;

    long long time_ns(int64_t index) const override { return std::llround((index - origin_) * 1e9 / requested_); }
    void convert(Samples &samples) override { digitise(samples, 2048, 0.03); }

    void capture(int64_t first, Samples &samples) override {
        last_received_ = std::max<int64_t>(origin_, first + samples.size() - PACKET);
        Radio::capture(first, samples);
    }

    void play(int64_t first, Samples &samples) override {
        if (active_[TX] && idle_.strikes(seconds())) flag(SOAPY_SDR_UNDERFLOW);
        play_packets(queue_, first, samples);
    }

    // The driver tells only whether a count is over zero.
    void flag(int report) {
        if (!std::count(reports_.begin(), reports_.end(), report)) reports_.push_back(report);
    }

    double requested_ = 0;
    bool active_[2] = {};
    // Its thread counts an underflow whenever it has waited this long for a packet.
    Fault idle_{0.1};
    int64_t origin_ = 0, last_received_ = 0, busy_until_ = 0;
    Samples filling_;
    std::deque<Packet> queue_;
};
