// What lies behind a B210's USB cable: the transmit control, the interpolator and the framer.
#pragma once

#include <deque>
#include <uhd/types/metadata.hpp>

#include "../virtual-driver/board.hpp"

using Event = uhd::async_metadata_t;

// A packet on the bus. From the board, one without samples reports an overflow.
struct Packet {
    Samples samples;
    int64_t tick = 0;
    bool timed = true, ends_burst = false;
    int64_t arrival = 0;
    // From the board, what the second channel has received.
    Samples second = {};
};

class Fpga : public Board {
public:
    // 8176-byte frames. Sixteen are on the host, and the FPGA holds about eight more.
    static constexpr size_t SPP = 2040, DEPTH = 24;

    using Board::Board;

    ~Fpga() override {
        power_off();
        std::fprintf(stderr, "\nb210: bursts=%d touching=%d cut_tails=%d late_bursts=%d late_packets=%d\n",
                     bursts_, touching_, cut_tails_, late_bursts_, late_packets_);
    }

    // All of these need the lock, once the board is on the air.
    double tick_rate = 16e6, gains[2] = {}, second_gains[2] = {};
    // The channels of the open streams, in each direction.
    size_t channels[2] = {};
    // The hertz by which the FPGA's mixer shifts what is sent.
    double nco = 0;
    int64_t epoch = 48'000'013;
    std::deque<Packet> to_board, to_host;
    // Each with its channel.
    std::deque<std::pair<Event::event_code_t, size_t>> events;
    bool streaming = false;
    // The tick at which the stream starts.
    int64_t stream_from = 0;

    // A register read does not fall on a sample's edge.
    int64_t ticks_now() const { return tick_of(now_) + now_ / 2048 % ticks_per_sample(); }
    int64_t arrival() const { return ticks_now() + number("latency", 0) * tick_rate; }

    template <class Ready> bool wait_or_throw(Lock &lock, double seconds, Ready ready) {
        if (wait(lock, seconds * 1e6, ready)) return true;
        if (!running_) throw std::runtime_error("usb transfer status: LIBUSB_TRANSFER_NO_DEVICE");
        return false;
    }

private:
    // From a simulation of UHD 4.3's duc_chain.v and new_tx_control.v: the most samples that stay
    // in the interpolator, and the ticks after a burst's end until another may start.
    static constexpr int64_t INTERPOLATOR = 27, REARM_TICKS = 2;
    // A node hears its own bursts 10 dB under those of the others.
    static constexpr float LEAK = 0.316;

    int64_t ticks_per_sample() const { return std::llround(tick_rate / rate_); }
    int64_t tick_of(int64_t index) const { return epoch + index * ticks_per_sample(); }

    double gain(int direction) const override { return gains[direction] - 40; }
    double second_gain() const override { return second_gains[RX] - 40; }
    bool listens() const override { return true; }

    // As new_tx_control.v, with UHD's policy "next_packet": each error costs one packet.
    void play(int64_t first, Samples &block) override {
        for (int64_t index = first; index < now_; index++) {
            if (!in_burst_ && !begin_burst(index)) continue;
            if (to_board.empty()) {
                report(Event::EVENT_CODE_UNDERFLOW);
                in_burst_ = false, discard_ = true;
                continue;
            }
            // duc_chain.v is clocked only during a burst, so a burst's tail waits for the next one.
            const Packet &packet = to_board.front();
            interpolator_.push_back(packet.samples[played_++] * turn_);
            block[index - first] = interpolator_.front();
            interpolator_.pop_front();
            if (played_ < packet.samples.size()) continue;
            if (packet.ends_burst) end_burst(index);
            to_board.pop_front();
            played_ = 0;
        }
        const float scale = LEAK * std::pow(10, (gain(TX) + gain(RX)) / 20);
        for (Sample sample : block) leaked_.push_back(sample * scale);
    }

    bool begin_burst(int64_t index) {
        for (; !to_board.empty(); to_board.pop_front()) {
            const Packet &packet = to_board.front();
            if (std::exchange(discard_, false)) continue;
            if (packet.timed && packet.tick < std::max(end_tick_ + REARM_TICKS, packet.arrival)) {
                touching_ += packet.tick == end_tick_;
                late_packets_++;
                late_bursts_ += !std::exchange(is_dropping_, !packet.ends_burst);
                report(Event::EVENT_CODE_TIME_ERROR);
                continue;
            }
            if (packet.timed && packet.tick > tick_of(index) + ticks_per_sample() / 2) return false;
            start_lag_ = packet.timed ? packet.tick - tick_of(index) : 0;
            // duc_chain.v holds its NCO's phase at zero between bursts.
            const double cycles = std::fmod((long double)nco * (tick_of(index) + start_lag_) / tick_rate, 1);
            turn_ = std::polar(1.f, float(-2 * M_PI * cycles));
            is_dropping_ = false;
            bursts_++;
            return in_burst_ = true;
        }
        return false;
    }

    void end_burst(int64_t last) {
        in_burst_ = false;
        end_tick_ = tick_of(last + 1) + start_lag_;
        cut_tails_ += std::any_of(interpolator_.begin(), interpolator_.end(), [](Sample x) { return x != Sample(); });
        report(Event::EVENT_CODE_BURST_ACK);
    }

    void report(Event::event_code_t event) {
        for (size_t channel = 0; channel < channels[TX]; channel++) {
            if (events.size() == 1000) events.pop_front();
            events.emplace_back(event, channel);
        }
    }

    void capture(int64_t first, Samples &samples) override {
        for (Sample &sample : samples) sample += leaked_.front(), leaked_.pop_front();
        digitise(samples, 32767, 0);
        if (channels[RX] == 2) digitise(second_, 32767, 0);
        for (size_t n = 0; n < samples.size() && streaming; n++) {
            if (tick_of(first + n) < stream_from) continue;
            if (framed_.samples.empty()) framed_.tick = tick_of(first + n);
            framed_.samples.push_back(samples[n]);
            if (channels[RX] == 2) framed_.second.push_back(second_[n]);
            if (framed_.samples.size() < SPP) continue;
            if (to_host.size() >= DEPTH || overflows_.strikes(seconds())) framed_.samples.clear(), streaming = false;
            to_host.push_back(std::exchange(framed_, {}));
        }
        if (!streaming) framed_ = {};
    }

    int64_t end_tick_ = 0, start_lag_ = 0;
    std::deque<Sample> interpolator_ = std::deque<Sample>(INTERPOLATOR), leaked_;
    bool in_burst_ = false, discard_ = false, is_dropping_ = false;
    size_t played_ = 0;
    Sample turn_ = 1;
    Packet framed_;
    Fault overflows_{number("overflow", 0)};
    int bursts_ = 0, touching_ = 0, cut_tails_ = 0, late_bursts_ = 0, late_packets_ = 0;
};
