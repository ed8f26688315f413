// Resampling and mixing between the air and a device. It shares no code with the product's, so
// that a wrong sign or a wrong delay there cannot cancel out here.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <vector>

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;

// Output k is the input at position k * step, and the input is zero before position 0.
class Resampler {
public:
    explicit Resampler(double step)
        : step_(step), reach_(step == 1 ? 0 : 4 * std::ceil(4 * std::max(step, 1.0))),
          phases_(std::ceil(1024 / std::max(step, 1.0))), held_(reach_), held_from_(-reach_) {
        const double stretch = std::max(step, 1.0);
        for (int phase = 0; phase <= phases_; phase++)
            for (int tap = 0; tap < 2 * reach_; tap++) {
                const double x = tap - (reach_ - 1) - double(phase) / phases_;
                const double turn = M_PI * x / reach_, angle = M_PI * x / stretch;
                const double blackman = 0.42 + 0.5 * std::cos(turn) + 0.08 * std::cos(2 * turn);
                const double sinc = x == 0 ? 1 : std::sin(angle) / angle;
                weights_.insert(weights_.end(), 2, blackman * sinc / stretch);
            }
    }

    // The input must be known up to here before the outputs up to `count` can be made.
    int64_t input_for(int64_t count) const { return int64_t((count - 1) * step_) + reach_ + 1; }

    // The outputs that the input so far allows.
    int64_t available() const {
        int64_t count = std::max(next_, int64_t((input_end() - reach_) / step_) - 1);
        while (input_for(count + 1) <= input_end()) count++;
        return count;
    }

    int64_t input_end() const { return held_from_ + held_.size(); }
    int64_t output_end() const { return next_; }
    void push(const Samples &input) { held_.insert(held_.end(), input.begin(), input.end()); }

    // The next outputs, up to `count`. They are left zero unless they are `wanted`.
    Samples pull(int64_t count, bool wanted = true) {
        Samples output(count - next_);
        if (wanted && std::any_of(held_.begin(), held_.end(), [](Sample x) { return x != Sample(); }))
            for (size_t k = 0; k < output.size(); k++) output[k] = at((next_ + int64_t(k)) * step_);
        next_ = count;
        const int64_t spent = std::min(int64_t(next_ * step_) - reach_, input_end()) - held_from_;
        held_.erase(held_.begin(), held_.begin() + spent);
        held_from_ += spent;
        return output;
    }

private:
    typedef float Lanes __attribute__((vector_size(32)));

    static Lanes load(const void *eight_floats) {
        Lanes lanes;
        std::memcpy(&lanes, eight_floats, sizeof lanes);
        return lanes;
    }

    Sample at(double position) const {
        const int64_t whole = position;
        if (reach_ == 0) return held_[whole - held_from_];
        const int phase = (position - whole) * phases_ + 0.5;
        const float *weights = &weights_[phase * 4 * reach_];
        const Sample *window = &held_[whole - held_from_ - reach_ + 1];
        Lanes sum = {};
        for (int tap = 0; tap < 2 * reach_; tap += 4) sum += load(weights + 2 * tap) * load(window + tap);
        return {sum[0] + sum[2] + sum[4] + sum[6], sum[1] + sum[3] + sum[5] + sum[7]};
    }

    double step_;
    int reach_, phases_;
    std::vector<float> weights_;
    Samples held_;
    int64_t held_from_, next_ = 0;
};

// Scales samples, the first of which has the index `first`, and moves them up in frequency.
inline void mix(Samples &samples, int64_t first, double cycles_per_sample, float gain) {
    constexpr size_t RUN = 64;
    const auto turn = [&](int64_t index) {
        return std::polar(1.0f, float(2 * M_PI * std::remainder(cycles_per_sample * index, 1.0)));
    };
    std::array<Sample, RUN> within;
    for (size_t i = 0; i < RUN; i++) within[i] = turn(i) * gain;
    for (size_t from = 0; from < samples.size(); from += RUN) {
        const Sample start = turn(first + from);
        const size_t count = std::min(RUN, samples.size() - from);
        for (size_t i = 0; i < count; i++) samples[from + i] *= start * within[i];
    }
}

// Applies `change` to both axes of `count` samples.
template <class Change> void each_axis(Sample *samples, size_t count, Change change) {
    float *values = reinterpret_cast<float *>(samples);
    std::transform(values, values + 2 * count, values, change);
}
