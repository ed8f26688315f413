// A bladeRF 2.0 behind SoapyBladeRF and libbladeRF's synchronous interface.
#pragma once

#include "radio.hpp"

class BladeRf : public Radio {
public:
    using Radio::Radio;
    ~BladeRf() override { power_off(); }

    std::string getDriverKey() const override { return "bladeRF"; }
    std::string getHardwareKey() const override { return "bladerf2"; }
    Names listAntennas(int direction, size_t) const override { return {direction == RX ? "RX" : "TX"}; }
    std::string getAntenna(int direction, size_t) const override { return listAntennas(direction, 0)[0]; }

    SoapySDR::Range getGainRange(int direction, size_t) const override {
        return direction == RX ? SoapySDR::Range(-15, 60, 1) : SoapySDR::Range(-23.75, 66, 0.25);
    }

    // It has no sensor for the lock.
    Names listClockSources() const override { return {"internal", "ref_in"}; }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }

    void setFrequency(int direction, size_t, double frequency, const SoapySDR::Kwargs &) override {
        frequency_[direction] = std::round(frequency);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{520834, 61.44e6}}; }
    void setSampleRate(int, size_t, double rate) override { power_off(), rate_ = std::floor(rate); }
    bool hasHardwareTime(const std::string &what) const override { return what.empty(); }

    long long getHardwareTime(const std::string &) const override {
        const_cast<BladeRf *>(this)->power_on();
        Lock lock(mutex_);
        return time_ns(now_);
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return BUFFER; }

    // Only full buffers go to the board. A burst's end fills one with zeros, and they take their time.
    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t offered, int &flags,
                    long long time, long) override {
        Lock lock(mutex_);
        if (!running_) return SOAPY_SDR_STREAM_ERROR;
        if (flags & SOAPY_SDR_HAS_TIME) {
            const int64_t start = std::llround(time * rate_ / 1e9);
            if (start < cursor_) return SOAPY_SDR_TIME_ERROR;
            while (in_burst_ && cursor_ < start) append({});
            cursor_ = start;
        } else if (!in_burst_) {
            cursor_ = now_;
        }
        const size_t count = std::min(offered, BUFFER);
        const auto *samples = static_cast<const Sample *>(buffers[0]);
        std::for_each(samples, samples + count, [&](Sample x) { append(x); });
        in_burst_ = count < offered || !(flags & SOAPY_SDR_END_BURST);
        while (!in_burst_ && !filling_.empty()) append({});
        return count;
    }

private:
    // Each of a buffer's eight messages gives four samples' room to its header.
    static constexpr size_t BUFFER = 4096, PAYLOAD = BUFFER - 8 * 4;

    long long time_ns(int64_t index) const override { return std::llround(index * 1e9 / rate_); }
    void convert(Samples &samples) override { digitise(samples, 2048, 0.03); }
    void play(int64_t first, Samples &samples) override { play_packets(queue_, first, samples); }

    // A buffer that comes late leaves late, and nobody is told.
    void append(Sample sample) {
        filling_.push_back(sample), cursor_++;
        if (filling_.size() < PAYLOAD) return;
        const int64_t start = std::max({cursor_ - int64_t(PAYLOAD), arrival(), busy_until_});
        busy_until_ = start + PAYLOAD;
        queue_.push_back({start, std::exchange(filling_, {})});
    }

    bool in_burst_ = false;
    // The time of the next sample to be written, and the end of those that the board has.
    int64_t cursor_ = 0, busy_until_ = 0;
    Samples filling_;
    std::deque<Packet> queue_;
};
