// An ADALM-Pluto behind pgreenland's SoapyPlutoSDR (branch sdr_gadget_timestamping) and firmware.
// With `firmware=stock` or `module=stock` it has no timestamps.
#pragma once

#include "radio.hpp"

class Pluto : public Radio {
public:
    explicit Pluto(const Settings &settings) : Radio(settings) {
        if (text("module", "") == "stock") return;
        if (number("direct", 0) != 0 && text("firmware", "") == "stock")
            throw std::runtime_error("failed to find usb device interface");
        every_ = number("timestamp_every", 0);
    }

    ~Pluto() override { power_off(); }

    std::string getDriverKey() const override { return "PlutoSDR"; }
    std::string getHardwareKey() const override { return "ADALM-PLUTO"; }
    Names listAntennas(int direction, size_t) const override { return {direction == RX ? "A_BALANCED" : "A"}; }
    std::string getAntenna(int direction, size_t) const override { return listAntennas(direction, 0)[0]; }
    SoapySDR::Range getGainRange(int direction, size_t) const override { return {0, direction == RX ? 73. : 89.}; }

    void setGain(int direction, size_t channel, double gain) override {
        Radio::setGain(direction, channel, std::trunc(gain));
    }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }

    void setFrequency(int direction, size_t, double frequency, const SoapySDR::Kwargs &) override {
        frequency_[direction] = std::trunc(frequency);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{25e6 / 96, 61.44e6}}; }
    void setSampleRate(int, size_t, double rate) override { power_off(), rate_ = std::floor(rate); }
    bool hasHardwareTime(const std::string &) const override { return every_ > 0; }

    long long getHardwareTime(const std::string &) const override {
        throw std::runtime_error("SoapyPlutoSDR::getHardwareTime() not yet implemented");
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return buffer(); }

    int activateStream(SoapySDR::Stream *stream, int flags, long long time, size_t count) override {
        const int outcome = Radio::activateStream(stream, flags, time, count);
        Lock lock(mutex_);
        if (direction_of(stream) == RX) listens_from_ = now_ + (every_ > 0) * DROPPED_AT_START * buffer();
        return outcome;
    }

    // An overflow shows only as a jump in time.
    int readStream(SoapySDR::Stream *stream, void *const *buffers, size_t wanted, int &flags, long long &time,
                   long micros) override {
        int count = SOAPY_SDR_OVERFLOW;
        while (count == SOAPY_SDR_OVERFLOW) count = Radio::readStream(stream, buffers, wanted, flags, time, micros);
        return count == SOAPY_SDR_STREAM_ERROR ? (usleep(micros), SOAPY_SDR_TIMEOUT) : count;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &, long) override {
        return SOAPY_SDR_NOT_SUPPORTED;
    }

    // A new buffer takes the write's time, whether or not the flags say that it has one. A gap within a
    // buffer is filled with zeros, and so is the rest of a burst's last buffer.
    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t offered, int &flags, long long time,
                    long) override {
        Lock lock(mutex_);
        const int64_t start = std::llround(time * rate_ / 1e9) - SINCE_BOOT;
        if (!filling_.samples.empty() && (flags & SOAPY_SDR_HAS_TIME)) {
            const uint64_t gap = start - filling_.first - filling_.samples.size();
            filling_.samples.resize(filling_.samples.size() + std::min<uint64_t>(gap, room()));
            if (room() == 0) flush();
        }
        if (filling_.samples.empty()) filling_.first = start;
        const size_t count = std::min(offered, room());
        const auto *samples = static_cast<const Sample *>(buffers[0]);
        filling_.samples.insert(filling_.samples.end(), samples, samples + count);
        if (room() == 0 || (count == offered && (flags & SOAPY_SDR_END_BURST))) flush();
        return count;
    }

private:
    // The FPGA's counter has run since the board was powered.
    static constexpr int64_t SINCE_BOOT = 9'000'000'123, DROPPED_AT_START = 32, MAX_LEAD = 16;

    size_t buffer() const { return every_ > 0 ? every_ : 32768; }
    size_t room() const { return buffer() - filling_.samples.size(); }
    long long time_ns(int64_t index) const override { return std::llround((index + SINCE_BOOT) * 1e9 / rate_); }
    void convert(Samples &samples) override { digitise(samples, 2048, 0.002); }
    void play(int64_t first, Samples &samples) override { play_packets(queue_, first, samples); }

    // The host gets only whole buffers.
    void capture(int64_t first, Samples &samples) override {
        for (size_t index = std::max<int64_t>(listens_from_ - first, 0); index < samples.size(); index++) {
            if (arriving_.samples.empty()) arriving_.first = first + index;
            arriving_.samples.push_back(samples[index]);
            if (arriving_.samples.size() < buffer()) continue;
            Radio::capture(arriving_.first, arriving_.samples);
            arriving_.samples.clear();
        }
    }

    // When a buffer's turn comes, the FPGA drops it if it is late or far too early, and tells nobody.
    void flush() {
        filling_.samples.resize(buffer());
        const int64_t turn = std::max(arrival(), busy_until_), lead = filling_.first - turn;
        if (lead >= 0 && lead <= MAX_LEAD * int64_t(buffer())) {
            busy_until_ = filling_.first + buffer();
            queue_.push_back(filling_);
        }
        filling_.samples.clear();
    }

    size_t every_ = 0;
    int64_t busy_until_ = 0, listens_from_ = 0;
    Packet filling_{0, {}}, arriving_{0, {}};
    std::deque<Packet> queue_;
};
