// A USRP B2xx behind SoapyUHD.
#pragma once

#include <deque>

#include "radio.hpp"

class Usrp : public Radio {
public:
    explicit Usrp(const SoapySDR::Kwargs &args) : Radio(args), epoch_ns_(draw(1e9, 1e15)) {
        gains_[RX] = gains_[TX] = {{"PGA", 0}};
    }

    ~Usrp() override { power_off(); }

    std::string getDriverKey() const override { return "b200"; }
    std::string getHardwareKey() const override { return "B210"; }

    Names listAntennas(int direction, size_t) const override {
        return direction == RX ? Names{"TX/RX", "RX2"} : Names{"TX/RX"};
    }
    void setAntenna(int direction, size_t, const std::string &name) override { antenna_[direction] = name; }
    std::string getAntenna(int direction, size_t) const override { return antenna_[direction]; }

    SoapySDR::Range getGainRange(int direction, size_t, const std::string &) const override {
        return direction == RX ? SoapySDR::Range(0, 76, 1) : SoapySDR::Range(0, 89.75, 0.25);
    }

    bool hasGainMode(int direction, size_t) const override { return direction == RX; }
    void setGainMode(int, size_t, bool automatic) override { automatic_gain_ = automatic; }
    bool getGainMode(int, size_t) const override { return automatic_gain_ || text("agc", "") == "stuck"; }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }

    void setFrequency(int direction, size_t, double frequency, const SoapySDR::Kwargs &args) override {
        // The synthesiser lands near the request.
        frequency_[direction] = std::clamp(frequency, 70e6, 6e9) + 0.003;
        if (direction == RX) spike_ = args.count("OFFSET") && std::stod(args.at("OFFSET")) != 0 ? 0 : 0.03;
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{62.5e3, 61.44e6}}; }

    // Rates divide the master clock, which follows the request unless it was fixed.
    void setSampleRate(int, size_t, double rate) override {
        const double master = number("master_clock_rate", 32 * rate);
        power_off();
        rate_ = master / std::max(1.0, std::round(master / rate));
    }

    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    std::string getClockSource() const override { return clock_source_; }

    // A new clock loses the time. All devices on a reference have the same crystal.
    void setClockSource(const std::string &source) override {
        power_off();
        clock_source_ = source;
        ppm_ = locked() ? "0" : text("ppm", "-");
    }

    Names listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string &) const override { return locked() ? "true" : "false"; }

    Names listTimeSources() const override { return {"none", "internal", "external", "gpsdo"}; }
    void setTimeSource(const std::string &source) override { time_source_ = source; }
    std::string getTimeSource() const override { return time_source_; }
    bool hasHardwareTime(const std::string &what) const override { return what.empty() || what == "PPS"; }

    long long getHardwareTime(const std::string &) const override {
        const_cast<Usrp *>(this)->power_on();
        Lock lock(mutex_);
        return time_ns(now_);
    }

    void setHardwareTime(long long time, const std::string &what) override {
        power_on();
        Lock lock(mutex_);
        if (what == "UNKNOWN_PPS" && text("pps", "") == "unplugged")
            throw std::runtime_error("no PPS edge was seen");
        // Pulses come half a second after the power, and each second from then on.
        const double wait_s = what.empty() ? 0 : std::ceil(seconds() - 0.5) + 0.5 - seconds();
        const int64_t at = now_ + (wait_s + (what == "UNKNOWN_PPS")) * rate_;
        new_epoch_ = {at, time - std::llround(at * 1e9 / rate_)};
        while (what != "PPS" && new_epoch_ && running_) wait(lock, 100000, [&] { return !new_epoch_; });
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return PACKET; }

    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) override {
        power_on();
        Lock lock(mutex_);
        if (direction_of(stream) == RX) receiving_ = true, stalls_.last = seconds(), rx_from_ = now_;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream *stream, int, long long) override {
        Lock lock(mutex_);
        if (direction_of(stream) == RX) receiving_ = false, packets_.clear();
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t wanted, int &flags, long long &time,
                   long micros) override {
        Lock lock(mutex_);
        if (!wait(lock, micros, [&] { return !packets_.empty(); })) return nothing();
        Packet &packet = packets_.front();
        const size_t count = std::min(wanted, packet.samples.size());
        std::copy_n(packet.samples.begin(), count, static_cast<Sample *>(buffers[0]));
        flags = SOAPY_SDR_HAS_TIME;
        time = time_ns(packet.first);
        packet.samples.erase(packet.samples.begin(), packet.samples.begin() + count);
        packet.first += count;
        if (packet.samples.empty()) packets_.pop_front();
        return count > 0 ? count : SOAPY_SDR_OVERFLOW;
    }

    // Takes any part of what is offered, and a late burst without complaint.
    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t offered, int &flags,
                    long long time, long micros) override {
        Lock lock(mutex_);
        if (!wait(lock, micros, [&] { return queued() < TX_CAPACITY; })) return nothing();
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (!in_burst_ || timed) begin_burst(timed, time);
        const size_t count = std::min<size_t>(offered, draw(1, 4 * PACKET));
        const auto *samples = static_cast<const Sample *>(buffers[0]);
        in_burst_ = count < offered || !(flags & SOAPY_SDR_END_BURST);
        if (!discarding_) {
            bursts_.back().samples.insert(bursts_.back().samples.end(), samples, samples + count);
            bursts_.back().complete = !in_burst_;
        }
        return count;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &flags, long long &, long micros) override {
        Lock lock(mutex_);
        if (!wait(lock, micros, [&] { return !reports_.empty(); })) return SOAPY_SDR_TIMEOUT;
        const int report = reports_.front();
        reports_.pop_front();
        flags = report == 0 ? SOAPY_SDR_END_BURST : 0;
        return report;
    }

private:
    static constexpr size_t PACKET = 2040, TX_CAPACITY = 16 * PACKET, RX_PACKETS = 32;

    // One without samples marks an overflow.
    struct Packet {
        int64_t first;
        Samples samples;
    };

    struct Burst {
        int64_t next;
        std::deque<Sample> samples = {};
        bool begun = false, complete = false, starved = false;
    };

    double usual_gain(int) const override { return 40; }
    bool listens() const override { return receiving_; }
    bool locked() const { return clock_source_ != "internal" && text("reference", "") != "unplugged"; }
    long long time_ns(int64_t index) const { return epoch_ns_ + std::llround(index * 1e9 / rate_); }

    size_t queued() const {
        size_t count = 0;
        for (const Burst &burst : bursts_) count += burst.samples.size();
        return count;
    }

    void begin_burst(bool timed, long long time) {
        if (in_burst_ && !discarding_) bursts_.back().complete = true;
        const int64_t arrival = now_ + number("latency", 0.002) * draw(0.5, 1) * rate_;
        const int64_t start = timed ? std::llround((time - epoch_ns_) * rate_ / 1e9) : arrival;
        discarding_ = start < arrival || lates_.strikes(seconds());
        if (discarding_) reports_.push_back(SOAPY_SDR_TIME_ERROR);
        else bursts_.push_back({start});
    }

    void play(int64_t first, Samples &samples) override {
        if (new_epoch_ && now_ >= new_epoch_->first) epoch_ns_ = new_epoch_->second, new_epoch_.reset();
        for (int64_t free = first; !bursts_.empty() && bursts_.front().next < now_; bursts_.pop_front()) {
            Burst &burst = bursts_.front();
            if (!burst.begun && burst.next < free) {
                reports_.push_back(SOAPY_SDR_TIME_ERROR);
                discarding_ |= !burst.complete;
                continue;
            }
            if (!play_burst(burst, first, samples)) break;
            free = burst.next;
            reports_.push_back(0);
        }
        each_axis(samples.data(), samples.size(), [](float x) { return std::min(std::max(x, -1.0f), 1.0f); });
    }

    // Says whether the burst has ended. After an underflow, its rest follows late.
    bool play_burst(Burst &burst, int64_t first, Samples &samples) {
        const bool held_up = burst.begun && underflows_.strikes(seconds());
        const size_t count = held_up ? 0 : std::min<size_t>(burst.samples.size(), now_ - burst.next);
        std::copy_n(burst.samples.begin(), count, samples.begin() + (burst.next - first));
        burst.samples.erase(burst.samples.begin(), burst.samples.begin() + count);
        burst.next += count;
        burst.begun = true;
        if (burst.complete && burst.samples.empty()) return true;
        if (burst.next < now_ && !burst.starved) reports_.push_back(SOAPY_SDR_UNDERFLOW);
        burst.starved = burst.next < now_;
        burst.next = now_;
        return false;
    }

    void capture(int64_t first, Samples &samples) override {
        if (first < rx_from_) return;
        const bool stalls = stalls_.strikes(seconds());
        if (stalls || overflows_.strikes(seconds()) || packets_.size() >= RX_PACKETS) {
            if (packets_.empty() || !packets_.back().samples.empty()) packets_.push_back({first, {}});
            rx_from_ = first + draw(0.002, 0.02) * rate_;
            // A B210 can stay silent after an overflow until its stream is restarted.
            receiving_ = !stalls;
            return;
        }
        digitise(samples, 2048, spike_);
        if (!samples.empty()) packets_.push_back({first, std::move(samples)});
    }

    std::string antenna_[2] = {"TX/RX", "RX2"}, clock_source_ = "internal", time_source_ = "none";
    long long epoch_ns_;
    // The index at which the time is to be set, and the epoch from then on.
    std::optional<std::pair<int64_t, long long>> new_epoch_;
    float spike_ = 0;
    bool automatic_gain_ = true, receiving_ = false, in_burst_ = false, discarding_ = false;
    int64_t rx_from_ = 0;
    std::deque<Packet> packets_;
    std::deque<Burst> bursts_;
    std::deque<int> reports_;
};
