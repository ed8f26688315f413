// A SoapySDR driver for tests, whose devices stand on the air of a `pnc air` process.
// docs/testbed.md lists its arguments.

#include <SoapySDR/Registry.hpp>

#include "hackrf.hpp"
#include "usrp.hpp"

// Found only when asked for by name, so that it never stands in for a real radio.
static SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    if (args.count("driver") && args.at("driver") == "virtual") return {args};
    return {};
}

static SoapySDR::Device *make(const SoapySDR::Kwargs &args) {
    const std::string model = args.count("model") ? args.at("model") : "";
    if (model == "usrp") return new Usrp(args);
    if (model == "hackrf") return new HackRf(args);
    throw std::runtime_error("the virtual driver needs model=usrp or model=hackrf");
}

static SoapySDR::Registry registration("virtual", &find, &make, SOAPY_SDR_ABI_VERSION);
