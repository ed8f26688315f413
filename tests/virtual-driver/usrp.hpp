// A USRP B2xx behind SoapyUHD, with the mishaps, the missing cables and the path losses that a test
// asks for. Its FPGA and the real module are in ../fake-boards.
#pragma once

#include <optional>

#include "radio.hpp"

class Usrp : public Radio {
public:
    explicit Usrp(const Settings &settings) : Radio(settings), epoch_ns_(draw(1e9, 1e15)) {}

    ~Usrp() override { power_off(); }

    std::string getDriverKey() const override { return "b200"; }
    std::string getHardwareKey() const override { return text("product", "B210"); }

    Names listAntennas(int direction, size_t) const override {
        return direction == RX ? Names{"TX/RX", "RX2"} : Names{"TX/RX"};
    }
    void setAntenna(int direction, size_t, const std::string &name) override { antenna_[direction] = name; }
    std::string getAntenna(int direction, size_t) const override { return antenna_[direction]; }

    SoapySDR::Range getGainRange(int direction, size_t) const override {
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
        const double offset = args.count("OFFSET") ? std::stod(args.at("OFFSET")) : 0;
        if (direction == RX) spike_ = offset != 0 ? 0 : 0.03;
        // The mixer makes up for the offset, and for the synthesiser's rounding.
        mixer_[direction] = draw(0.2, 1.2) - offset;
    }

    using Radio::getFrequency;
    double getFrequency(int direction, size_t, const std::string &name) const override {
        return name == "RF" ? frequency_[direction] - mixer_[direction] : mixer_[direction];
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{62.5e3, 61.44e6}}; }

    // Rates divide the master clock, which follows the request unless it was fixed.
    void setSampleRate(int, size_t, double rate) override {
        const double master = number("master_clock_rate", 32 * rate);
        power_off();
        rate_ = master / std::max(1.0, std::round(master / rate));
    }

    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }

    Names listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string &) const override { return locked() ? "true" : "false"; }

    Names listTimeSources() const override { return {"none", "internal", "external", "gpsdo"}; }
    void setTimeSource(const std::string &source) override {
        if (getHardwareKey().find("mini") != std::string::npos && source == "external" && clock_source_ == source)
            throw std::runtime_error("the one reference input already takes the 10 MHz");
        time_source_ = source;
    }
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
        for (size_t n = 0; n < count; n++) bursts_.back().samples.push_back(samples[n] * turn_);
        bursts_.back().complete = !in_burst_;
        return count;
    }

private:
    static constexpr size_t PACKET = 2040, TX_CAPACITY = 16 * PACKET, NOISE_STARTS = 1 << 20;

    // Levels behind cables, as rough figures for a B210. Full scale leaves at TX_DBM, and arrives at
    // RX_DBM, with no gain. The air carries what it can of that: its full scale stands for AIR_DBM.
    static constexpr double TX_DBM = -80, RX_DBM = 5, AIR_DBM = -48;
    // The thermal noise in 1 MHz with a noise figure of 6 dB, and the converter's own of full scale.
    static constexpr double THERMAL_DBM = -108, CONVERTER_DBFS = -78;

    struct Burst {
        int64_t next;
        bool late;
        std::deque<Sample> samples = {};
        size_t dropped = 0;
        bool begun = false, complete = false, starved = false;
    };

    double gain(int direction) const override {
        if (!is_cabled_) return Radio::gain(direction);
        if (direction == TX) return gain_[TX] + TX_DBM - number("tx_loss", 0) - AIR_DBM;
        return gain_[RX] - RX_DBM - number("rx_loss", 0) + AIR_DBM;
    }

    void convert(Samples &samples) override {
        if (is_cabled_) {
            const double thermal = THERMAL_DBM - RX_DBM + gain_[RX];
            const double power = std::pow(10, thermal / 10) + std::pow(10, CONVERTER_DBFS / 10);
            const float deviation = std::sqrt(power / 2);
            // A stretch of a table, since drawing each value would take most of a test's time.
            while (noise_.size() < 2 * samples.size() + NOISE_STARTS)
                noise_.push_back(std::normal_distribution<float>()(random_));
            const float *noise = &noise_[random_() % NOISE_STARTS];
            each_axis(samples.data(), samples.size(), [&](float x) { return x + deviation * *noise++; });
        }
        digitise(samples, 32767, spike_);
    }

    long long time_ns(int64_t index) const override { return epoch_ns_ + std::llround(index * 1e9 / rate_); }

    size_t queued() const {
        size_t count = 0;
        for (const Burst &burst : bursts_) count += burst.samples.size();
        return count;
    }

    void begin_burst(bool timed, long long time) {
        if (in_burst_) bursts_.back().complete = true;
        const int64_t arrives = arrival();
        const int64_t start = timed ? std::llround((time - epoch_ns_) * rate_ / 1e9) : arrives;
        // The mixer starts every burst at a phase of zero.
        turn_ = std::polar(1.f, float(-2 * M_PI * std::fmod((long double)mixer_[TX] * start / rate_, 1)));
        bursts_.push_back({start, start < arrives || lates_.strikes(seconds())});
    }

    // Reports each packet of a late burst, and says whether the burst has ended.
    bool drop_burst(Burst &burst) {
        const auto packets = [&] { return (burst.dropped + PACKET - 1) / PACKET; };
        const size_t reported = packets();
        burst.dropped += std::exchange(burst.samples, {}).size();
        reports_.insert(reports_.end(), packets() - reported, SOAPY_SDR_TIME_ERROR);
        return burst.complete;
    }

    void play(int64_t first, Samples &samples) override {
        if (new_epoch_ && now_ >= new_epoch_->first) epoch_ns_ = new_epoch_->second, new_epoch_.reset();
        for (int64_t free = first; !bursts_.empty() && bursts_.front().next < now_; bursts_.pop_front()) {
            Burst &burst = bursts_.front();
            burst.late |= !burst.begun && burst.next < free;
            if (burst.late) {
                if (drop_burst(burst)) continue;
                break;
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

    const bool is_cabled_ = settings_.count("tx_loss");
    Fault underflows_{number("underflow", 0)}, lates_{number("late", 0)};
    std::string antenna_[2] = {"TX/RX", "RX2"}, time_source_ = "none";
    long long epoch_ns_;
    // The index at which the time is to be set, and the epoch from then on.
    std::optional<std::pair<int64_t, long long>> new_epoch_;
    std::vector<float> noise_;
    float spike_ = 0;
    double mixer_[2] = {};
    Sample turn_ = 1;
    bool automatic_gain_ = true, in_burst_ = false;
    std::deque<Burst> bursts_;
};
