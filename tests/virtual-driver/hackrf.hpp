// A HackRF One behind SoapyHackRF. It has no clock or time settings: SoapySDR's defaults accept
// them in silence.
#pragma once

#include <deque>

#include "radio.hpp"

class HackRf : public Radio {
public:
    explicit HackRf(const SoapySDR::Kwargs &args) : Radio(args) {
        gains_[RX] = {{"LNA", 16}, {"VGA", 16}, {"AMP", 0}};
        gains_[TX] = {{"VGA", 0}, {"AMP", 0}};
    }

    ~HackRf() override { power_off(); }

    std::string getDriverKey() const override { return "HackRF"; }
    std::string getHardwareKey() const override { return "HackRF One"; }
    bool getFullDuplex(int, size_t) const override { return false; }
    Names listAntennas(int, size_t) const override { return {"TX/RX"}; }
    std::string getAntenna(int, size_t) const override { return "TX/RX"; }

    SoapySDR::Range getGainRange(int direction, size_t, const std::string &stage) const override {
        if (stage == "AMP") return {0, 14, 14};
        if (stage == "LNA") return {0, 40, 8};
        return direction == RX ? SoapySDR::Range(0, 62, 2) : SoapySDR::Range(0, 47, 1);
    }

    void setGain(int direction, size_t, double gain) override {
        Lock lock(mutex_);
        auto &stages = gains_[direction];
        gain -= stages["AMP"] = gain > (direction == TX ? 23 : 51) ? 14 : 0;
        if (direction == RX) gain -= stages["LNA"] = std::min(40.0, std::floor(gain * 2 / 3));
        stages["VGA"] = gain;
    }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{0, 7.25e9}}; }

    void setFrequency(int direction, size_t, double frequency, const SoapySDR::Kwargs &) override {
        frequency_[direction] = std::floor(frequency);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
        SoapySDR::RangeList rates;
        for (double rate = 1e6; rate <= 20e6; rate += 1e6) rates.emplace_back(rate, rate);
        return rates;
    }

    void setSampleRate(int, size_t, double rate) override { power_off(), rate_ = rate; }

    SoapySDR::Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &channels,
                                  const SoapySDR::Kwargs &args) override {
        capacity_[direction] = args.count("buffers") ? std::stoi(args.at("buffers")) : 15;
        return Radio::setupStream(direction, format, channels, args);
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return MTU; }

    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) override {
        power_on();
        Lock lock(mutex_);
        turn(lock, direction_of(stream));
        return 0;
    }

    int deactivateStream(SoapySDR::Stream *stream, int, long long) override {
        Lock lock(mutex_);
        if (mode_ == direction_of(stream)) mode_ = OFF;
        return 0;
    }

    // Gives no time.
    int readStream(SoapySDR::Stream *, void *const *buffers, size_t wanted, int &, long long &,
                   long micros) override {
        Lock lock(mutex_);
        if (mode_ != RX && !wait(lock, micros, [&] { return queue_[TX].empty(); })) return nothing();
        turn(lock, RX);
        if (!wait(lock, micros, [&] { return !queue_[RX].empty(); })) return nothing();
        if (std::exchange(overflowed_, false)) return SOAPY_SDR_OVERFLOW;
        Samples &buffer = queue_[RX].front();
        const size_t count = std::min(wanted, buffer.size());
        std::copy_n(buffer.begin(), count, static_cast<Sample *>(buffers[0]));
        buffer.erase(buffer.begin(), buffer.begin() + count);
        if (buffer.empty()) queue_[RX].pop_front();
        return count;
    }

    // Ignores the time and the end of a burst, and passes on only full buffers.
    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t offered, int &, long long,
                    long micros) override {
        Lock lock(mutex_);
        turn(lock, TX);
        if (!wait(lock, micros, [&] { return queue_[TX].size() < capacity_[TX]; })) return nothing();
        Samples &buffer = filling_[TX];
        const size_t count = std::min(offered, MTU - buffer.size());
        const auto *samples = static_cast<const Sample *>(buffers[0]);
        buffer.insert(buffer.end(), samples, samples + count);
        each_axis(&*buffer.end() - count, count, [](float x) { return int8_t(int(x * 127)) / 127.0f; });
        if (buffer.size() == MTU) queue_[TX].push_back(std::exchange(buffer, {}));
        return count;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &, long micros) override {
        Lock lock(mutex_);
        wait(lock, micros, [&] { return underflowed_; });
        return std::exchange(underflowed_, false) ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
    }

private:
    static constexpr size_t MTU = 131072, IN_FLIGHT = 4;
    static constexpr int OFF = -1;

    double usual_gain(int direction) const override { return direction == RX ? 32 : 10; }
    bool listens() const override { return mode_ == RX && !stalled_; }

    // Cancels whatever is in flight, and blocks for a time that varies.
    void turn(Lock &lock, int direction) {
        if (mode_ == direction) return;
        mode_ = direction;
        const double delay = draw(0.015, 0.045);
        next_ = now_ + delay * rate_;
        queue_[RX].clear();
        filling_[RX].clear();
        stalled_ = false;
        in_flight_.assign(direction == TX ? IN_FLIGHT : 0, Samples(MTU));
        underflowed_ |= direction == TX;
        wait(lock, delay * 1e6, [] { return false; });
    }

    // `next_` is when the oldest transfer's first sample leaves.
    void play(int64_t first, Samples &samples) override {
        while (mode_ == TX && next_ < now_) {
            const int64_t from = std::max(first, next_), to = std::min<int64_t>(now_, next_ + MTU);
            std::copy_n(in_flight_.front().begin() + (from - next_), to - from, samples.begin() + (from - first));
            if (to < next_ + int64_t(MTU)) return;
            next_ = to;
            in_flight_.pop_front();
            in_flight_.push_back(next_transfer());
        }
    }

    Samples next_transfer() {
        if (queue_[TX].empty() || underflows_.strikes(seconds())) {
            underflowed_ = true;
            return Samples(MTU);
        }
        Samples buffer = std::move(queue_[TX].front());
        queue_[TX].pop_front();
        return buffer;
    }

    void capture(int64_t first, Samples &samples) override {
        digitise(samples, 127, 0.05);
        Samples &buffer = filling_[RX];
        const int64_t too_early = std::clamp<int64_t>(next_ - first, 0, samples.size());
        buffer.reserve(MTU + samples.size());
        buffer.insert(buffer.end(), samples.begin() + too_early, samples.end());
        if (buffer.size() < MTU) return;
        Samples rest(buffer.begin() + MTU, buffer.end());
        buffer.resize(MTU);
        queue_[RX].push_back(std::exchange(buffer, rest));
        stalled_ = stalls_.strikes(seconds());
        // Nothing says how many buffers were lost.
        if (overflows_.strikes(seconds())) to_lose_ = draw(1, 4);
        if (to_lose_ > 0 || queue_[RX].size() > capacity_[RX]) {
            to_lose_ = std::max(0, to_lose_ - 1);
            queue_[RX].pop_front();
            overflowed_ = true;
        }
    }

    int mode_ = OFF, to_lose_ = 0;
    int64_t next_ = 0;
    bool overflowed_ = false, underflowed_ = false, stalled_ = false;
    size_t capacity_[2] = {};
    Samples filling_[2];
    std::deque<Samples> queue_[2], in_flight_;
};
