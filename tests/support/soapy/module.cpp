// A SoapySDR module that takes the names of real drivers, and puts the simulator behind them. It is
// C++ only because a module must be; board.h says what it does, and which arguments it takes.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cstdio>
#include <list>
#include <stdexcept>

extern "C" {
#include "support/soapy/board.h"
}

namespace
{

using Names = std::vector<std::string>;

const char *const simulated_clock = "sdrfid_simulated_clock_s";

struct Arguments : SoapySDRKwargs {
    explicit Arguments(const SoapySDR::Kwargs &arguments) : SoapySDRKwargs()
    {
        for (const auto &pair : arguments)
            SoapySDRKwargs_set(this, pair.first.c_str(), pair.second.c_str());
    }
    Arguments(const Arguments &) = delete;
    ~Arguments()
    {
        SoapySDRKwargs_clear(this);
    }
};

void throw_if(const char *failure)
{
    if (failure)
        throw std::runtime_error(failure);
}

SoapySDR::Range range_of(const SoapySDRRange &range)
{
    return {range.minimum, range.maximum, range.step};
}

// The AD9361's registers for its tracking.
struct Tracker {
    board_knob knob;
    unsigned off, bits;
};

const Tracker &tracker_at(const std::string &name, unsigned address)
{
    static const Tracker dc = {KNOB_DC_MODE, 0x85, 0x28}, iq = {KNOB_IQ_MODE, 0xCC, 0x03};
    bool known = name == "RFIC" && (address == 0x18B || address == 0x169);
    throw_if(known ? nullptr : "that register is not simulated");
    return address == 0x18B ? dc : iq;
}

class Radio : public SoapySDR::Device
{
  public:
    explicit Radio(const SoapySDR::Kwargs &given)
    {
        const char *failure = nullptr;
        Arguments arguments(given);
        board = board_create(&arguments, &failure);
        throw_if(board ? nullptr : failure);
        model = board_model(board);
    }
    ~Radio() override
    {
        board_destroy(board);
    }

    std::string getDriverKey() const override
    {
        return model->driver_key;
    }
    std::string getHardwareKey() const override
    {
        return model->hardware_key;
    }
    SoapySDR::Kwargs getHardwareInfo() const override
    {
        return {{simulated_clock, "a setting"}};
    }
    size_t getNumChannels(int way) const override
    {
        return way == SOAPY_SDR_RX || !model->receives_only;
    }
    bool getFullDuplex(int, size_t) const override
    {
        return !model->half_duplex;
    }
    bool hasHardwareTime(const std::string &what) const override
    {
        return what.empty() && model->timed;
    }
    std::string readSetting(const std::string &key) const override
    {
        return key == simulated_clock ? std::to_string(board_clock_s(board)) : "";
    }

    void setSampleRate(int way, size_t, double rate) override
    {
        set(way, KNOB_RATE, rate);
    }
    double getSampleRate(int way, size_t) const override
    {
        return get(way, KNOB_RATE);
    }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        SoapySDR::RangeList ranges;
        for (const auto &range : model->rates)
            if (range.maximum > 0)
                ranges.push_back(range_of(range));
        return ranges;
    }
    void setBandwidth(int way, size_t, double width) override
    {
        set(way, KNOB_BANDWIDTH, width);
    }
    SoapySDR::RangeList getBandwidthRange(int, size_t) const override
    {
        return {{1.5e6, 28e6}};
    }

    void setFrequency(int way, size_t, double frequency, const SoapySDR::Kwargs &) override
    {
        set(way, KNOB_FREQUENCY, frequency);
    }
    double getFrequency(int way, size_t) const override
    {
        return get(way, KNOB_FREQUENCY);
    }
    Names listSensors(int, size_t) const override
    {
        return model->family == FAMILY_UHD || model->family == FAMILY_LIME ? Names{"lo_locked"}
                                                                           : Names{};
    }
    std::string readSensor(int way, size_t, const std::string &) const override
    {
        return get(way, KNOB_LOCKED) != 0 ? "true" : "false";
    }

    void setGain(int way, size_t, double gain) override
    {
        set(way, KNOB_GAIN, gain);
    }
    double getGain(int way, size_t) const override
    {
        return get(way, KNOB_GAIN);
    }
    SoapySDR::Range getGainRange(int way, size_t) const override
    {
        return range_of(model->gains[way]);
    }
    void setGain(int way, size_t, const std::string &name, double gain) override
    {
        set(way, element(way, name), gain);
    }
    double getGain(int way, size_t, const std::string &name) const override
    {
        return get(way, element(way, name));
    }
    SoapySDR::Range getGainRange(int way, size_t, const std::string &name) const override
    {
        element(way, name);
        return {0, 52};
    }

    bool hasGainMode(int way, size_t) const override
    {
        return way == SOAPY_SDR_RX && model->has_agc;
    }
    void setGainMode(int way, size_t, bool on) override
    {
        set(way, KNOB_AGC, on);
    }
    bool getGainMode(int way, size_t) const override
    {
        return get(way, KNOB_AGC) != 0;
    }
    bool hasDCOffsetMode(int way, size_t) const override
    {
        return way == SOAPY_SDR_RX && model->has_dc_mode && !model->hides_dc_mode;
    }
    void setDCOffsetMode(int way, size_t, bool on) override
    {
        if (model->family != FAMILY_BLADERF)
            set(way, KNOB_DC_MODE, on);
    }
    bool getDCOffsetMode(int way, size_t channel) const override
    {
        return hasDCOffsetMode(way, channel) && get(way, KNOB_DC_MODE) != 0;
    }
    bool hasIQBalanceMode(int way, size_t) const override
    {
        return way == SOAPY_SDR_RX && model->has_iq_mode && !model->hides_iq_mode;
    }
    void setIQBalanceMode(int way, size_t, bool on) override
    {
        if (model->family != FAMILY_BLADERF)
            set(way, KNOB_IQ_MODE, on);
    }
    bool getIQBalanceMode(int way, size_t channel) const override
    {
        return hasIQBalanceMode(way, channel) && get(way, KNOB_IQ_MODE) != 0;
    }

    Names listRegisterInterfaces() const override
    {
        return model->family == FAMILY_BLADERF ? Names{model->has_ad9361 ? "RFIC" : "LMS"}
                                               : Names{};
    }
    void writeRegister(const std::string &name, unsigned address, unsigned value) override
    {
        const Tracker &tracker = tracker_at(name, address);
        throw_if((value & ~tracker.bits) == tracker.off ? nullptr : "other bits were changed");
        set(SOAPY_SDR_RX, tracker.knob, value != tracker.off);
    }
    unsigned readRegister(const std::string &name, unsigned address) const override
    {
        const Tracker &tracker = tracker_at(name, address);
        return tracker.off | (get(SOAPY_SDR_RX, tracker.knob) != 0 ? tracker.bits : 0);
    }

    Names listAntennas(int way, size_t) const override
    {
        const auto &names = model->antennas[way];
        return {std::begin(names), std::find(std::begin(names), std::end(names), nullptr)};
    }
    void setAntenna(int way, size_t channel, const std::string &name) override
    {
        Names names = listAntennas(way, channel);
        auto found =
            std::find(names.begin(), names.end(), name == "Auto" ? model->wired[way] : name);
        throw_if(found == names.end() ? "unknown antenna name" : nullptr);
        set(way, KNOB_ANTENNA, static_cast<double>(found - names.begin()));
    }
    std::string getAntenna(int way, size_t channel) const override
    {
        return listAntennas(way, channel).at(static_cast<size_t>(get(way, KNOB_ANTENNA)));
    }

    SoapySDR::Stream *setupStream(int way, const std::string &format, const std::vector<size_t> &,
                                  const SoapySDR::Kwargs &given) override
    {
        Arguments arguments(given);
        check(way);
        throw_if(format == SOAPY_SDR_CF32 ? nullptr : "only CF32 is simulated");
        throw_if(board_open_stream(board, way, &arguments));
        return reinterpret_cast<SoapySDR::Stream *>(&ways[way]);
    }
    void closeStream(SoapySDR::Stream *stream) override
    {
        check(way_of(stream));
        board_close_stream(board, way_of(stream));
    }
    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) override
    {
        return board_activate(board, way_of(stream), true);
    }
    int deactivateStream(SoapySDR::Stream *stream, int, long long) override
    {
        return board_activate(board, way_of(stream), false);
    }
    int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &flags,
                   long long &time_ns, long timeout_us) override
    {
        return board_read(board, static_cast<float *>(buffers[0]), count, &flags, &time_ns,
                          timeout_us);
    }
    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags,
                    long long time_ns, long) override
    {
        return board_write(board, static_cast<const float *>(buffers[0]), count, flags, time_ns);
    }
    int readStreamStatus(SoapySDR::Stream *stream, size_t &, int &, long long &, long) override
    {
        return board_status(board, way_of(stream));
    }

  private:
    struct board *board;
    const struct model *model;
    int ways[2] = {0, 1};

    static int way_of(SoapySDR::Stream *stream)
    {
        return *reinterpret_cast<int *>(stream);
    }

    void check(int way) const
    {
        throw_if(board_is_lost(board) ? "the device is gone" : nullptr);
        throw_if(getNumChannels(way) == 0 ? "there is no such channel" : nullptr);
    }
    void set(int way, board_knob knob, double value)
    {
        check(way);
        throw_if(board_set(board, way, knob, value));
    }
    double get(int way, board_knob knob) const
    {
        check(way);
        return board_get(board, way, knob);
    }
    board_knob element(int way, const std::string &name) const
    {
        bool is_pad = model->family == FAMILY_LIME && way == SOAPY_SDR_TX && name == "PAD";
        throw_if(is_pad ? nullptr : "that gain element is not simulated");
        return KNOB_PAD;
    }
};

// Where the real one would search the network, this one only says so.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &arguments)
{
    auto has = [&](const char *key, const char *value = nullptr) {
        auto found = arguments.find(key);
        return found != arguments.end() &&
               (value ? found->second == value : !found->second.empty());
    };
    if (!has("driver") ||
        (has("driver", "uhd") && !has("addr") && !has("resource") && !has("type", "b200")))
        std::fputs("test module: the network would have been searched\n", stderr);
    return {};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &arguments)
{
    return new Radio(arguments);
}

const struct Registrations : std::list<SoapySDR::Registry> {
    Registrations()
    {
        for (const char *const *driver = model_drivers; *driver; driver++)
            emplace_back(*driver, find, make, SOAPY_SDR_ABI_VERSION);
    }
} registrations;

} // namespace
