// A SoapySDR driver for tests, whose devices stand on the air of a `pnc air` process.
// README.md lists its arguments.

#include <SoapySDR/Registry.hpp>

#include "bladerf.hpp"
#include "lime.hpp"
#include "pluto.hpp"
#include "usrp.hpp"

static const Names MODELS = {"usrp", "bladerf", "lime"};

// Found only when asked for by name, so that it never stands in for a real radio.
static SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    const Settings wanted{args};
    if (wanted.text("driver") != "virtual") return {};
    if (wanted.count("model")) return {args};
    SoapySDR::KwargsList found;
    for (Settings board : plugged_in(MODELS)) {
        board["label"] = "virtual " + board.text("model");
        if (wanted.text("serial", board.text("serial")) == board.text("serial")) found.push_back(board);
    }
    return found;
}

static SoapySDR::Device *make(const SoapySDR::Kwargs &args) {
    const Settings settings{args};
    if (settings.text("model") == "usrp") return new Usrp(settings);
    if (settings.text("model") == "bladerf") return new BladeRf(settings);
    if (settings.text("model") == "lime") return new Lime(settings);
    throw std::runtime_error("the virtual driver needs model=usrp, model=bladerf or model=lime");
}

static SoapySDR::Registry registration("virtual", &find, &make, SOAPY_SDR_ABI_VERSION);

// The Plutos in $FAKE_BOARDS go by the real module's name, since the program passes it arguments. Like
// that module, this finds each through its network interface too, and keeps its first results for good.
static SoapySDR::KwargsList find_plutos(const SoapySDR::Kwargs &args) {
    static SoapySDR::KwargsList found;
    if (!found.empty()) return found;
    for (const Settings &board : plugged_in({"pluto"}))
        for (const std::string &uri : {"usb:1." + board.text("serial") + ".5", "ip:pluto" + board.text("serial")})
            if (Settings{args}.text("uri", uri) == uri)
                found.push_back({{"device", "PlutoSDR"}, {"uri", uri}, {"label", "PlutoSDR " + uri}});
    return found;
}

static SoapySDR::Device *make_pluto(const SoapySDR::Kwargs &args) {
    for (Settings board : plugged_in({"pluto"})) {
        board.insert(args.begin(), args.end());
        if (board.text("uri") == "usb:1." + board.text("serial") + ".5") return new Pluto(board);
    }
    throw std::runtime_error("no device context found");
}

static SoapySDR::Registry pluto_registration("plutosdr", &find_plutos, &make_pluto, SOAPY_SDR_ABI_VERSION);
