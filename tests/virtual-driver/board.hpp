// A radio's hardware: a thread that trades samples with `pnc air`. Every model and fake has one.
#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <numeric>
#include <random>
#include <thread>
#include <utility>

#include "air_link.hpp"
#include "host_watch.hpp"
#include "settings.hpp"

// As SoapySDR numbers them.
constexpr int TX = 0, RX = 1;
using Names = std::vector<std::string>;
using Lock = std::unique_lock<std::mutex>;

// A mishap that comes back every so many seconds, or never.
struct Fault {
    double period = 0, last = 0;

    bool strikes(double now) {
        if (period == 0 || now < last + period) return false;
        last = now;
        return true;
    }
};

class Board {
public:
    explicit Board(const Settings &settings)
        : settings_(settings), random_(number("seed", 1)), ppm_(text("ppm", "-")) {
        if (!settings.count("air") || !settings.count("station"))
            throw std::runtime_error("a board needs air=SOCKET and station=a|b|relay|destination");
    }

    virtual ~Board() = default;

    // The hardware calls these with the lock held. Indices count the device's own samples.
    // `play` fills in what leaves the antenna; `capture` takes what arrives, if it `listens`.
    virtual void play(int64_t first, Samples &samples) = 0;
    virtual bool listens() const = 0;
    virtual void capture(int64_t first, Samples &samples) = 0;
    // In dB. At zero, signals have the levels that the air's settings state.
    virtual double gain(int direction) const = 0;
    virtual double second_gain() const { return gain(RX); }
    // This is called without the lock, as time passes; by the wall clock once the cable is pulled.
    virtual void has_passed(double /* seconds */) {}

    std::string text(const std::string &key, const std::string &otherwise) const {
        return settings_.text(key, otherwise);
    }

    double number(const std::string &key, double otherwise) const { return settings_.number(key, otherwise); }
    size_t antennas() const { return number("antennas", 1); }
    double draw(double least, double most) { return std::uniform_real_distribution(least, most)(random_); }
    double seconds() const { return now_ / rate_; }

    // The hardware joins the air when it is first needed, with the settings made until then.
    void power_on() {
        Lock lock(mutex_);
        if (link_) return;
        if (rate_ <= 0) throw std::runtime_error("no sample rate was set");
        link_ = std::make_unique<AirLink>(text("air", ""), text("station", ""), ppm_, antennas() == 2);
        running_ = powered_ = true;
        now_ = 0;
        dc_sums_.assign(antennas(), 0);
        hardware_ = std::thread([this] { run(); });
    }

    // A model's destructor must call this, before the hardware's callbacks are gone.
    void power_off() {
        if (!link_) return;
        running_ = powered_ = false;
        link_->hang_up();
        hardware_.join();
        link_.reset();
    }

    // Waits on the device's time, and gives up anyway if that stands still for half a second.
    template <class Ready> bool wait(Lock &lock, long micros, Ready ready) {
        const int64_t deadline = now_ + micros * 1e-6 * rate_;
        while (!ready() && running_ && now_ < deadline)
            if (stepped_.wait_for(lock, std::chrono::milliseconds(500)) == std::cv_status::timeout) break;
        return ready();
    }

    const Settings settings_;
    std::mt19937 random_;
    std::string ppm_;
    double rate_ = 0, frequency_[2] = {};
    mutable std::mutex mutex_;
    // The index of the next sample to leave the antenna.
    int64_t now_ = 0;
    // During `capture`: the same times on the second channel. Zeros if it has no antenna.
    Samples second_;
    std::atomic<bool> running_{false};
    std::condition_variable stepped_;

private:
    // Time moves by this many of the air's samples at once, and a newcomer is silent for as many.
    static constexpr int64_t STEP = 2048;
    // The air gives out whole blocks of 1024, and keeps a few samples back for its filters.
    static constexpr int64_t LAG = 1100;

    void run() {
        HostWatch watch;
        Resampler outgoing(rate_ / link_->rate);
        std::vector<Resampler> incoming(antennas(), Resampler(link_->rate / rate_));
        const double step = STEP / link_->rate;
        try {
            for (int64_t time = STEP + 2; running_; time += STEP) {
                for (int micros = 50; link_->lockstep && running_ && !watch.host_sleeps(); micros += 50)
                    usleep(std::min(micros, 2000));
                radiate(outgoing, time);
                absorb(incoming, time + STEP - LAG);
                stepped_.notify_all();
                has_passed(step);
                if (time > number("unplug", 1e9) * link_->rate) break;
            }
        } catch (const std::runtime_error &) {
            // Without the air, this is a device whose cable was pulled.
        }
        link_->hang_up();
        {
            Lock lock(mutex_);
            running_ = false;
        }
        stepped_.notify_all();
        for (; powered_; has_passed(step)) usleep(1e6 * step);
    }

    void radiate(Resampler &resampler, int64_t time) {
        Lock lock(mutex_);
        const int64_t first = now_;
        now_ = resampler.input_for(time + STEP);
        Samples samples(now_ - first);
        play(first, samples);
        const float scale = amplitude(TX);
        lock.unlock();
        if (std::any_of(samples.begin(), samples.end(), [](Sample x) { return x != Sample(); }))
            mix(samples, first, -carrier(TX), scale);
        resampler.push(samples);
        resampler.pull(time, false);
        link_->send(time, resampler.pull(time + STEP));
    }

    void absorb(std::vector<Resampler> &resamplers, int64_t until) {
        std::vector<Samples> heard(antennas());
        const int64_t from = resamplers[0].input_end();
        while (from + int64_t(heard[0].size()) < until) link_->receive(from, heard);
        for (size_t antenna = 0; antenna < heard.size(); antenna++) {
            // The air adds a DC offset at its own carrier, but a device has one where it is tuned.
            for (Sample sample : heard[antenna]) dc_sums_[antenna] += std::complex<double>(sample);
            const Sample dc_offset(dc_sums_[antenna] / double(from + heard[antenna].size()));
            for (Sample &sample : heard[antenna]) sample -= dc_offset;
            resamplers[antenna].push(heard[antenna]);
        }
        Lock lock(mutex_);
        const int64_t first = resamplers[0].output_end(), end = resamplers[0].available();
        Samples samples = resamplers[0].pull(end, listens());
        second_ = antennas() == 2 ? resamplers[1].pull(end, listens()) : Samples(samples.size());
        if (!listens()) return;
        mix(samples, first, carrier(RX), amplitude(RX));
        if (antennas() == 2) mix(second_, first, carrier(RX), amplitude(RX) * std::pow(10, (second_gain() - gain(RX)) / 20));
        capture(first, samples);
    }

    // Where the air's carrier lies, in cycles for each of the device's samples.
    double carrier(int direction) const { return (link_->frequency - frequency_[direction]) / rate_; }

    float amplitude(int direction) const {
        return std::abs(carrier(direction)) < 0.5 ? std::pow(10, gain(direction) / 20) : 0;
    }

    std::unique_ptr<AirLink> link_;
    std::vector<std::complex<double>> dc_sums_;
    std::thread hardware_;
    std::atomic<bool> powered_{false};
};

// A converter with `steps` from zero to full scale, behind a mixer that leaks `spike`.
inline void digitise(Samples &samples, float steps, float spike) {
    each_axis(samples.data(), samples.size(), [=](float value) {
        return std::nearbyint(std::min(std::max(value + spike, -1.0f), 1.0f) * steps) / steps;
    });
}
