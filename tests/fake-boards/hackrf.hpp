// libhackrf, and a HackRF One with firmware up to 2024.02.
#pragma once

#include <libhackrf/hackrf.h>

#include <set>

#include "usb.hpp"

struct hackrf_device : UsbBoard {
    using UsbBoard::UsbBoard;

    ~hackrf_device() override {
        power_off();
        for (const std::string &gains : gains_seen_) std::fprintf(stderr, "hackrf: %s\n", gains.c_str());
        if (replayed_)
            std::fprintf(stderr, "hackrf: replayed=%d audible=%d\n", replayed_, replayed_audible_);
    }

    int start(int direction, hackrf_sample_block_cb_fn callback, void *context) {
        if (!plug_in()) return HACKRF_ERROR_LIBUSB;
        Lock lock(mutex_);
        if (mode_ != OFF) return HACKRF_ERROR_BUSY;
        mode_ = direction, callback_ = callback, context_ = context, place_ = 0, streaming = true;
        on_bus_++;
        for (size_t from = 0; direction == TX && from < transfers_.size(); from += TRANSFER)
            text("libhackrf", "") == "2021" ? replay(from) : call(from);
        begins_ = now_ + draw(number("switch_least", 0.001), number("switch_most", 0.005)) * rate_;
        // Time moves in steps of 2 ms.
        stepped_.wait(lock, [&] { return now_ >= begins_ - 0.002 * rate_ || !running_; });
        return 0;
    }

    // Cancels what is in flight. The firmware's OFF state switches the amplifier off.
    int stop() {
        Lock lock(mutex_);
        if (mode_ == OFF) return HACKRF_ERROR_OTHER;
        mode_ = OFF, streaming = amp = false;
        on_bus_--;
        return running_ ? 0 : HACKRF_ERROR_LIBUSB;
    }

    bool streaming = false, amp = false;
    int lna = 0, vga = 0, tx_vga = 0;

private:
    static constexpr int OFF = -1;
    static constexpr size_t TRANSFERS = 4, TRANSFER = 262144;
    // Longer than the driver's queue of 15 transfers lasts.
    static constexpr int64_t HOLD_UP_NS = 400'000'000;

    double gain(int direction) const override { return 14 * amp + (direction == TX ? tx_vga - 10 : lna + vga - 32); }
    bool listens() const override { return mode_ == RX; }

    // A change of direction takes no less on the wall clock, by which the host measures it.
    void has_passed(double seconds) override {
        Lock lock(mutex_);
        const bool is_switching = now_ < begins_;
        if (mode_ != OFF && !is_switching && hold_ups_[mode_].strikes(this->seconds()))
            Clock::held_until = Clock::ns + HOLD_UP_NS;
        lock.unlock();
        if (is_switching) usleep(1e6 * seconds);
        UsbBoard::has_passed(seconds);
    }

    void call(size_t from) {
        hackrf_transfer transfer{this, &transfers_[from], TRANSFER, TRANSFER, context_, context_};
        streaming = streaming && callback_(&transfer) == 0;
    }

    // Before 2022.09, the first transfers went out with whatever they held.
    void replay(size_t from) {
        const auto *bytes = reinterpret_cast<const int8_t *>(&transfers_[from]);
        const auto off_the_spike = [](int8_t x) { return std::abs(x - 3) > 1; };
        replayed_++;
        replayed_audible_ += std::count_if(bytes, bytes + TRANSFER, off_the_spike) > int(TRANSFER / 100);
    }

    void exchange(int8_t *bytes, size_t count) {
        while (count > 0 && streaming) {
            const size_t run = std::min(count, TRANSFER - place_ % TRANSFER);
            mode_ == TX ? memcpy(bytes, &transfers_[place_], run) : memcpy(&transfers_[place_], bytes, run);
            bytes += run, count -= run, place_ += run;
            if (place_ % TRANSFER == 0) call(place_ - TRANSFER);
            place_ %= transfers_.size();
        }
    }

    // Notes the gains that are in force while a burst passes.
    void note_gains(const Samples &samples, double decibels) {
        float power = 0;
        for (size_t n = 0; n < samples.size(); n += 16) power += std::norm(samples[n]);
        if (16 * power <= 0.01 * samples.size() * std::pow(10, decibels / 10)) return;
        const auto stage = [](const std::string &name, int gain) { return name + " " + std::to_string(gain) + " dB"; };
        gains_seen_.insert(mode_ == TX ? stage("VGA", tx_vga) + ", " + stage("AMP", 14 * amp)
                                       : stage("LNA", lna) + ", " + stage("AMP", 14 * amp) + ", " + stage("VGA", vga));
    }

    void play(int64_t first, Samples &samples) override {
        if (mode_ != TX) return;
        const size_t early = std::clamp<int64_t>(begins_ - first, 0, samples.size());
        std::vector<int8_t> bytes(2 * samples.size());
        exchange(bytes.data() + 2 * early, bytes.size() - 2 * early);
        std::transform(bytes.begin(), bytes.end(), reinterpret_cast<float *>(samples.data()),
                       [](int8_t x) { return x * (1 / 127.f); });
        note_gains(samples, 0);
    }

    // What the bus has no room for is lost on the board, and nobody is told.
    void capture(int64_t first, Samples &samples) override {
        note_gains(samples, gain(RX));
        const size_t early = std::clamp<int64_t>(begins_ - first, 0, samples.size());
        const double share = std::min(1.0, number("bus", 1e12) / (2 * rate_ * on_bus_));
        exchange(to_bytes(samples).data() + 2 * early, 2 * size_t(share * (samples.size() - early)));
    }

    static inline std::atomic<int> on_bus_{0};
    int mode_ = OFF, replayed_ = 0, replayed_audible_ = 0;
    int64_t begins_ = 0;
    Fault hold_ups_[2] = {{number("underflow", 0)}, {number("overflow", 0)}};
    // Both directions share the transfers.
    std::vector<uint8_t> transfers_ = std::vector<uint8_t>(TRANSFERS * TRANSFER);
    size_t place_ = 0;
    hackrf_sample_block_cb_fn callback_ = nullptr;
    void *context_ = nullptr;
    std::set<std::string> gains_seen_;
};

// A gain is refused above its most, and else rounded down to its step.
inline int set_gain(hackrf_device *device, int &stage, uint32_t gain, uint32_t step, uint32_t most) {
    return gain > most ? HACKRF_ERROR_INVALID_PARAM : set(device, stage, gain - gain % step);
}

extern "C" {
int hackrf_init() { return 0; }
int hackrf_exit() { return 0; }
hackrf_device_list_t *hackrf_device_list() {
    auto *list = new hackrf_device_list_t{};
    list->devicecount = plugged_in({"hackrf"}).size();
    return list;
}
void hackrf_device_list_free(hackrf_device_list_t *list) { delete list; }
int hackrf_device_list_open(hackrf_device_list_t *, int index, hackrf_device **device) {
    return UsbBoard::open(plugged_in({"hackrf"}).at(index), device) ? 0 : HACKRF_ERROR_LIBUSB;
}
int hackrf_open_by_serial(const char *const suffix, hackrf_device **device) {
    const auto all = plugged_in({"hackrf"});
    for (size_t n = 0; n < all.size(); n++)
        if (control(), all[n].text("serial").ends_with(suffix)) return hackrf_device_list_open(nullptr, n, device);
    return HACKRF_ERROR_NOT_FOUND;
}
int hackrf_close(hackrf_device *d) { return control(), delete d, 0; }
int hackrf_board_id_read(hackrf_device *, uint8_t *id) { return *id = 2, control(); }
const char *hackrf_board_id_name(hackrf_board_id) { return "HackRF One"; }
const char *hackrf_error_name(hackrf_error code) { return code == -2 ? "invalid parameter(s)" : "USB error"; }
int hackrf_version_string_read(hackrf_device *, char *text, uint8_t) { return strcpy(text, "fake"), control(); }
int hackrf_si5351c_read(hackrf_device *, uint16_t, uint16_t *value) { return *value = 0x51, control(); }
int hackrf_board_partid_serialno_read(hackrf_device *d, read_partid_serialno_t *ids) {
    *ids = {};
    for (int n = 0; n < 4; n++) ids->serial_no[n] = stoul(d->text("serial", "").substr(8 * n, 8), nullptr, 16);
    return control();
}
uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hertz) { return hertz; }
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hertz) { return hertz; }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *, const uint32_t) { return 0; }
int hackrf_set_antenna_enable(hackrf_device *, const uint8_t) { return 0; }
int hackrf_set_freq(hackrf_device *d, const uint64_t hertz) { return d->tune(hertz); }
int hackrf_set_sample_rate(hackrf_device *d, const double rate) { return set(d, d->rate_, rate); }
int hackrf_set_amp_enable(hackrf_device *d, const uint8_t on) { return set(d, d->amp, on); }
int hackrf_set_lna_gain(hackrf_device *d, uint32_t db) { return set_gain(d, d->lna, db, 8, 40); }
int hackrf_set_vga_gain(hackrf_device *d, uint32_t db) { return set_gain(d, d->vga, db, 2, 62); }
int hackrf_set_txvga_gain(hackrf_device *d, uint32_t db) { return set_gain(d, d->tx_vga, db, 1, 47); }
int hackrf_start_rx(hackrf_device *d, hackrf_sample_block_cb_fn f, void *c) { return d->start(RX, f, c); }
int hackrf_start_tx(hackrf_device *d, hackrf_sample_block_cb_fn f, void *c) { return d->start(TX, f, c); }
int hackrf_stop_rx(hackrf_device *d) { return d->stop(); }
int hackrf_stop_tx(hackrf_device *d) { return d->stop(); }
int hackrf_is_streaming(hackrf_device *d) {
    return d->streaming && d->running_ ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}
}
