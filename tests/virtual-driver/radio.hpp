// What the models share: a SoapySDR device with one gain each way, that receives with timestamps.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <deque>

#include "board.hpp"

class Radio : public SoapySDR::Device, protected Board {
public:
    using Board::Board;

    size_t getNumChannels(int) const override { return 1; }
    double getSampleRate(int, size_t) const override { return rate_; }
    double getFrequency(int direction, size_t) const override { return frequency_[direction]; }

    std::string getClockSource() const override { return clock_source_; }

    // A new clock loses the time. All devices on a reference have the same crystal.
    void setClockSource(const std::string &source) override {
        power_off();
        clock_source_ = source;
        ppm_ = locked() ? "0" : text("ppm", "-");
    }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int direction, size_t channel, const std::string &) const override {
        return getGainRange(direction, channel);
    }
    SoapySDR::Range getGainRange(int direction, size_t) const override = 0;
    double getGain(int direction, size_t channel, const std::string &) const override {
        return getGain(direction, channel);
    }
    double getGain(int direction, size_t channel) const override { return (channel ? second_gain_ : gain_)[direction]; }
    void setGain(int direction, size_t channel, const std::string &, double gain) override {
        setGain(direction, channel, gain);
    }

    void setGain(int direction, size_t channel, double gain) override {
        Lock lock(mutex_);
        (channel ? second_gain_ : gain_)[direction] = gain;
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &channels,
                                  const SoapySDR::Kwargs &) override {
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("the virtual driver has only CF32");
        if (channels.size() > (direction == RX ? getNumChannels(RX) : 1)) throw std::runtime_error("too many channels");
        if (direction == RX) has_second_ = channels.size() == 2;
        return reinterpret_cast<SoapySDR::Stream *>(&frequency_[direction]);
    }

    void closeStream(SoapySDR::Stream *stream) override { deactivateStream(stream, 0, 0); }

    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) override {
        power_on();
        Lock lock(mutex_);
        if (direction_of(stream) == RX) receiving_ = true, stalls_.last = seconds(), rx_from_ = now_;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream *stream, int, long long) override {
        Lock lock(mutex_);
        if (direction_of(stream) == RX) receiving_ = false, received_.clear();
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t wanted, int &flags, long long &time,
                   long micros) override {
        Lock lock(mutex_);
        if (!wait(lock, micros, [&] { return !received_.empty(); })) return nothing();
        Packet &packet = received_.front();
        const size_t count = std::min(wanted, packet.samples.size());
        std::copy_n(packet.samples.begin(), count, static_cast<Sample *>(buffers[0]));
        if (!packet.second.empty()) {
            std::copy_n(packet.second.begin(), count, static_cast<Sample *>(buffers[1]));
            packet.second.erase(packet.second.begin(), packet.second.begin() + count);
        }
        flags = SOAPY_SDR_HAS_TIME;
        time = time_ns(packet.first);
        packet.samples.erase(packet.samples.begin(), packet.samples.begin() + count);
        packet.first += count;
        if (packet.samples.empty()) received_.pop_front();
        return count > 0 ? count : SOAPY_SDR_OVERFLOW;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &flags, long long &, long micros) override {
        Lock lock(mutex_);
        if (!wait(lock, micros, [&] { return !reports_.empty(); })) return SOAPY_SDR_TIMEOUT;
        const int report = reports_.front();
        reports_.pop_front();
        flags = report == 0 ? SOAPY_SDR_END_BURST : 0;
        return report;
    }

protected:
    bool locked() const { return clock_source_ != "internal" && text("reference", "") != "unplugged"; }
    std::string clock_source_ = "internal";

    // From the board, one without samples marks an overflow.
    struct Packet {
        int64_t first;
        Samples samples, second = {};
    };

    virtual long long time_ns(int64_t index) const = 0;
    // From what reaches the converter to what the host gets.
    virtual void convert(Samples &samples) = 0;

    double gain(int direction) const override { return gain_[direction] - 40; }
    double second_gain() const override { return second_gain_[RX] - 40; }
    bool listens() const override { return receiving_; }
    int nothing() const { return running_ ? SOAPY_SDR_TIMEOUT : SOAPY_SDR_STREAM_ERROR; }

    int direction_of(SoapySDR::Stream *stream) const {
        return reinterpret_cast<double *>(stream) - frequency_;
    }

    // When what is written now reaches the board.
    int64_t arrival() { return now_ + number("latency", 0.002) * draw(1 - number("jitter", 0.5), 1) * rate_; }

    void capture(int64_t first, Samples &samples) override {
        if (first < rx_from_) return;
        const bool stalls = stalls_.strikes(seconds());
        if (stalls || overflows_.strikes(seconds()) || received_.size() >= RX_PACKETS) {
            if (received_.empty() || !received_.back().samples.empty()) received_.push_back({first, {}});
            rx_from_ = first + draw(0.002, 0.02) * rate_;
            // A B210 can stay silent after an overflow until its stream is restarted.
            receiving_ = !stalls;
            return;
        }
        convert(samples);
        if (has_second_) convert(second_);
        if (!samples.empty()) received_.push_back({first, std::move(samples), has_second_ ? second_ : Samples()});
    }

    // Plays a queue of packets, each from its own time on.
    void play_packets(std::deque<Packet> &queue, int64_t first, Samples &samples) const {
        for (; !queue.empty() && queue.front().first < now_; queue.pop_front()) {
            const int64_t start = queue.front().first;
            const Samples &packet = queue.front().samples;
            const int64_t from = std::max(start, first), end = start + packet.size();
            if (from < end)
                std::copy_n(&packet[from - start], std::min(end, now_) - from, &samples[from - first]);
            if (end > now_) break;
        }
    }

    double gain_[2] = {}, second_gain_[2] = {};
    std::deque<int> reports_;

private:
    static constexpr size_t RX_PACKETS = 32;

    Fault overflows_{number("overflow", 0)}, stalls_{number("stall", 0)};
    bool receiving_ = false, has_second_ = false;
    int64_t rx_from_ = 0;
    std::deque<Packet> received_;
};
