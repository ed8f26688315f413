// A UHD module whose devices are B210s on `pnc air`: their property tree and their streamers.

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>

#include "b210_fpga.hpp"

namespace {
using namespace uhd;

// A stream's claim on its channels. As in b200_impl.cpp, three chains at once are refused.
class Channels {
public:
    Channels(std::shared_ptr<Fpga> board, int side, size_t count) : board_(board), side_(side) {
        if (count + board->channels[1 - side] == 3)
            throw runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible");
        board->channels[side] = count;
    }

    ~Channels() {
        Lock lock(board_->mutex_);
        board_->channels[side_] = 0;
    }

private:
    std::shared_ptr<Fpga> board_;
    int side_;
};

class Receiver : public rx_streamer {
public:
    Receiver(std::shared_ptr<Fpga> board, size_t count) : board_(board), count_(count), claim_(board, RX, count) {
        board_->to_host.clear();
    }

    size_t get_num_channels() const override { return count_; }
    size_t get_max_num_samps() const override { return Fpga::SPP; }

    // A start time that has passed leaves the stream silent.
    void issue_stream_cmd(const stream_cmd_t &command) override {
        Lock lock(board_->mutex_);
        continuous_ = command.stream_mode == stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        if (continuous_ && command.stream_now && count_ > 1)
            throw runtime_error("stream now on multiple channels in a single streamer will fail to time align");
        board_->stream_from = command.stream_now ? 0 : command.time_spec.to_ticks(board_->tick_rate);
        board_->streaming = continuous_ && (command.stream_now || board_->stream_from > board_->arrival());
    }

    // Fills the buffer from several packets. An overflow waits for the next call, which restarts.
    size_t recv(const buffs_type &buffers, size_t wanted, rx_metadata_t &md, double timeout, bool one) override {
        Lock lock(board_->mutex_);
        auto &queue = board_->to_host;
        md.reset();
        size_t count = 0;
        while (count < wanted && !(one && count)) {
            if (!board_->wait_or_throw(lock, timeout, [&] { return !queue.empty(); })) {
                if (!count) md.error_code = rx_metadata_t::ERROR_CODE_TIMEOUT;
                break;
            }
            const Packet &packet = queue.front();
            if (packet.samples.empty()) {
                if (count) break;
                md.error_code = rx_metadata_t::ERROR_CODE_OVERFLOW;
                queue.clear();
                board_->streaming = continuous_;
                break;
            }
            if (!count) {
                md.has_time_spec = true;
                md.time_spec = time_spec_t::from_ticks(packet.tick, board_->tick_rate) +
                               time_spec_t::from_ticks(taken_, board_->rate_);
            }
            const size_t part = std::min(wanted - count, packet.samples.size() - taken_);
            std::copy_n(&packet.samples[taken_], part, static_cast<Sample *>(buffers[0]) + count);
            if (count_ == 2) std::copy_n(&packet.second[taken_], part, static_cast<Sample *>(buffers[1]) + count);
            count += part, taken_ += part;
            if (taken_ == packet.samples.size()) queue.pop_front(), taken_ = 0;
        }
        return count;
    }

private:
    std::shared_ptr<Fpga> board_;
    size_t count_, taken_ = 0;
    Channels claim_;
    bool continuous_ = false;
};

class Transmitter : public tx_streamer {
public:
    Transmitter(std::shared_ptr<Fpga> board, size_t count) : board_(board), count_(count), claim_(board, TX, count) {}
    size_t get_num_channels() const override { return count_; }
    size_t get_max_num_samps() const override { return Fpga::SPP; }

    // Each packet gets its own time and its own timeout, and only the last one ends the burst.
    size_t send(const buffs_type &buffers, size_t offered, const tx_metadata_t &md, double timeout) override {
        Lock lock(board_->mutex_);
        const auto *samples = static_cast<const Sample *>(buffers[0]);
        const auto *second = static_cast<const Sample *>(buffers[count_ - 1]);
        if (count_ == 2 && std::any_of(second, second + offered, [](Sample x) { return x != Sample(); }))
            throw runtime_error("the fake B210's second transmitter must stay silent");
        const auto has_room = [&] { return board_->to_board.size() < Fpga::DEPTH; };
        size_t sent = 0;
        while (sent < offered && board_->wait_or_throw(lock, timeout, has_room)) {
            const size_t end = std::min(offered, sent + Fpga::SPP);
            const time_spec_t time = md.time_spec + time_spec_t::from_ticks(sent, board_->rate_);
            board_->to_board.push_back({Samples(samples + sent, samples + end), time.to_ticks(board_->tick_rate),
                                        md.has_time_spec, md.end_of_burst && end == offered, board_->arrival()});
            sent = end;
        }
        return sent;
    }

    bool recv_async_msg(Event &md, double timeout) override {
        Lock lock(board_->mutex_);
        if (!board_->wait_or_throw(lock, timeout, [&] { return !board_->events.empty(); })) return false;
        md = Event{};
        std::tie(md.event_code, md.channel) = board_->events.front();
        board_->events.pop_front();
        return true;
    }

private:
    std::shared_ptr<Fpga> board_;
    size_t count_;
    Channels claim_;
};

Settings board_of(const device_addr_t &args) {
    for (const Settings &board : plugged_in({"b210"}))
        if (board.text("serial") == args["serial"]) return board;
    throw key_error("no such B210");
}

class FakeB210 : public device {
public:
    explicit FakeB210(const device_addr_t &args)
        : board_(std::make_shared<Fpga>(board_of(args))), automatic_clock_(!args.has_key("master_clock_rate")) {
        _type = USRP;
        _tree = property_tree::make();
        board_->tick_rate = args.cast<double>("master_clock_rate", 16e6);
        _tree->create<std::string>("/name").set("B-Series Device");
        put<std::string>("name", "B210");
        publish<double>("tick_rate", [this] { return board_->tick_rate; });
        add_clocks();
        add_side(RX, "rx");
        add_side(TX, "tx");
    }

    rx_streamer::sptr get_rx_stream(const stream_args_t &args) override { return open<Receiver>(args); }
    tx_streamer::sptr get_tx_stream(const stream_args_t &args) override { return open<Transmitter>(args); }
    bool recv_async_msg(Event &, double) override { return false; }

private:
    template <class T> property<T> &node(const std::string &path) { return _tree->create<T>("/mboards/0/" + path); }
    template <class T> property<T> &put(const std::string &path, T value) { return node<T>(path).set(value); }
    template <class T, class Get> property<T> &publish(const std::string &path, Get get) {
        return node<T>(path).set_publisher(get);
    }

    template <class Streamer> std::shared_ptr<Streamer> open(const stream_args_t &args) {
        if (args.cpu_format != "fc32") throw value_error("the fake B210 has only fc32");
        const size_t count = std::max<size_t>(args.channels.size(), 1);
        // The real one would move an automatic clock here, and its time with it.
        if (count == 2 && (automatic_clock_ || board_->tick_rate > 30.72e6))
            throw value_error("two channels need a fixed master_clock_rate of at most 30.72 MHz");
        board_->power_on();
        Lock lock(board_->mutex_);
        return std::make_shared<Streamer>(board_, count);
    }

    void add_clocks() {
        for (const std::string source : {"clock_source", "time_source"}) {
            put<std::string>(source + "/value", "internal");
            put(source + "/options", source == "clock_source" ? Names{"internal", "external", "gpsdo"}
                                                              : Names{"none", "internal", "external", "gpsdo"});
        }
        publish<sensor_value_t>("sensors/ref_locked", [] { return sensor_value_t("Ref", true, "locked", "unlocked"); });
        publish<time_spec_t>("time/now", [this] {
            board_->power_on();
            Lock lock(board_->mutex_);
            return time_spec_t::from_ticks(board_->ticks_now(), board_->tick_rate);
        });
        // libuhd waits for pulses on the wall clock, before the board has joined the air.
        publish<time_spec_t>("time/pps", [] { return time_spec_t(double(std::time(nullptr))); })
            .add_coerced_subscriber([this](time_spec_t time) { board_->epoch = time.to_ticks(board_->tick_rate); });
    }

    meta_range_t rates() const {
        meta_range_t range;
        for (int ratio = 512; ratio >= 1; ratio -= ratio > 256 ? 4 : ratio > 128 ? 2 : 1)
            range.push_back(range_t(board_->tick_rate / ratio));
        return range;
    }

    // The automatic clock is the rate times the greatest power of two that fits, but never twice it.
    double set_rate(double rate) {
        const int factor = 1 << int(std::log2(61.44e6 / rate));
        if (automatic_clock_) board_->tick_rate = rate * (factor == 2 ? 1 : factor);
        return board_->rate_ = rates().clip(rate, true);
    }

    // Both channels have their settings, but share one oscillator and one place on the air.
    void add_side(int side, const std::string &x) {
        put(x + "_subdev_spec", usrp::subdev_spec_t("A:A A:B"));
        put(x + "_chan_dsp_mapping", std::vector<size_t>{0, 1});
        node<int>(x + "_codecs/A/gains");
        for (const int channel : {0, 1}) {
            const std::string dsp = x + "_dsps/" + std::to_string(channel) + "/";
            const std::string front = "dboards/A/" + x + "_frontends/" + "AB"[channel] + "/";
            publish<meta_range_t>(dsp + "rate/range", [this] { return rates(); });
            put(dsp + "rate/value", 1e6).set_coercer([this](double rate) { return set_rate(rate); });
            publish<meta_range_t>(dsp + "freq/range",
                                  [this] { return meta_range_t(-board_->tick_rate / 2, board_->tick_rate / 2); });
            put(dsp + "freq/value", 0.0).set_coercer([this, side](double shift) {
                const double step = std::ldexp(board_->tick_rate, -32);
                shift = std::round(shift / step) * step;
                board_->frequency_[side] = oscillator_[side] + (side == TX ? shift : -shift);
                if (side == TX) board_->nco = shift;
                return shift;
            });
            put(front + "freq/range", meta_range_t(50e6, 6e9));
            put(front + "freq/value", 100e6).set_coercer([this, side](double frequency) {
                const double step = 80e6 / 8388593 / 8;
                return oscillator_[side] = std::floor(frequency / step) * step;
            });
            put(front + "bandwidth/value", 56e6);
            put(front + "gains/PGA/range", side == TX ? meta_range_t(0, 89.75, 0.25) : meta_range_t(0, 76, 1));
            put(front + "gains/PGA/value", 0.0).add_coerced_subscriber([this, side, channel](double gain) {
                Lock lock(board_->mutex_);
                (channel ? board_->second_gains : board_->gains)[side] = gain;
            });
            put(front + "antenna/options", side == TX ? Names{"TX/RX"} : Names{"TX/RX", "RX2"});
            put<std::string>(front + "antenna/value", side == TX ? "TX/RX" : "RX2");
            if (side == RX) put(front + "gain/agc/enable", false);
        }
    }

    std::shared_ptr<Fpga> board_;
    const bool automatic_clock_;
    double oscillator_[2] = {};
};

device_addrs_t find(const device_addr_t &hint) {
    device_addrs_t found;
    for (const Settings &board : plugged_in({"b210"})) {
        const std::string serial = board.text("serial");
        if (hint.get("type", "b200") == "b200" && hint.get("serial", serial) == serial)
            found.emplace_back("type=b200,product=B210,serial=" + serial);
    }
    return found;
}

const bool registered = (device::register_device(
    find, [](const device_addr_t &args) { return std::make_shared<FakeB210>(args); }, device::USRP), true);
}  // namespace
