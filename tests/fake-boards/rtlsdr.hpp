// librtlsdr, and an RTL-SDR with an R820T.
#pragma once

#include "usb.hpp"

struct Rtl : UsbBoard {
    using UsbBoard::UsbBoard;
    using Callback = void (*)(uint8_t *, uint32_t, void *);

    ~Rtl() override { power_off(); }

    int read_until_cancelled(Callback callback, void *context, size_t length) {
        if (!plug_in()) return -1;
        Lock lock(mutex_);
        callback_ = callback, context_ = context, length_ = length, reading = true;
        transfer_.clear();
        stepped_.wait(lock, [&] { return !reading || !running_; });
        return 0;
    }

    // Its gain, in tenths of a dB.
    int tenths = 0;
    bool reading = false;

private:
    double gain(int) const override { return tenths / 10.0 - 30; }
    bool listens() const override { return reading; }
    void play(int64_t, Samples &) override {}

    void capture(int64_t, Samples &samples) override {
        for (int8_t byte : to_bytes(samples)) {
            transfer_.push_back(byte + 128);
            if (transfer_.size() == length_) callback_(transfer_.data(), length_, context_), transfer_.clear();
        }
    }

    std::vector<uint8_t> transfer_;
    size_t length_ = 0;
    Callback callback_ = nullptr;
    void *context_ = nullptr;
};

extern "C" {
uint32_t rtlsdr_get_device_count() { return plugged_in({"rtlsdr"}).size(); }
const char *rtlsdr_get_device_name(uint32_t) { return "Generic RTL2832U OEM"; }
int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    strcpy(serial, plugged_in({"rtlsdr"}).at(index).text("serial").c_str());
    return strcpy(maker, "fake"), strcpy(product, "fake"), 0;
}
int rtlsdr_get_index_by_serial(const char *serial) {
    const auto all = plugged_in({"rtlsdr"});
    for (size_t n = 0; n < all.size(); n++)
        if (all[n].text("serial") == serial) return n;
    return -3;
}
int rtlsdr_open(Rtl **device, uint32_t index) { return UsbBoard::open(plugged_in({"rtlsdr"}).at(index), device) ? 0 : -6; }
int rtlsdr_close(Rtl *d) { return delete d, 0; }
int rtlsdr_get_tuner_type(Rtl *) { return 5; }
int rtlsdr_get_tuner_gains(Rtl *, int *gains) { return gains ? gains[0] = 0, gains[1] = 496, 2 : 2; }
int rtlsdr_set_tuner_gain(Rtl *d, int tenths) { return set(d, d->tenths, tenths); }
int rtlsdr_get_tuner_gain(Rtl *d) { return d->tenths; }
int rtlsdr_set_center_freq(Rtl *d, uint32_t hertz) { return d->tune(hertz); }
uint32_t rtlsdr_get_center_freq(Rtl *d) { return d->frequency_[RX]; }
int rtlsdr_set_sample_rate(Rtl *d, uint32_t rate) {
    if (rate <= 225000 || rate > 3200000 || (rate > 300000 && rate <= 900000)) return -EINVAL;
    return set(d, d->rate_, rate);
}
uint32_t rtlsdr_get_sample_rate(Rtl *d) { return d->rate_; }
int rtlsdr_set_freq_correction(Rtl *, int ppm) { return ppm ? -1 : -2; }
int rtlsdr_read_async(Rtl *d, Rtl::Callback callback, void *context, uint32_t, uint32_t length) {
    return d->read_until_cancelled(callback, context, length);
}
int rtlsdr_cancel_async(Rtl *d) { return set(d, d->reading, false); }
#define IGNORED(name) int rtlsdr_##name() { return 0; }
IGNORED(get_freq_correction) IGNORED(reset_buffer) IGNORED(set_agc_mode) IGNORED(set_bias_tee)
IGNORED(set_direct_sampling) IGNORED(set_offset_tuning) IGNORED(set_testmode) IGNORED(set_tuner_bandwidth)
IGNORED(set_tuner_gain_mode) IGNORED(set_tuner_if_gain) IGNORED(get_usb_strings)
}
