#include "lab/calibrate.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "ucode/features.h"
#include "ucode/nxp_commands.h"

enum { WORDS = NXP_CALIBRATE_BITS / 16, MOST_LOOPS = 8, STRIDE_BITS = 16, ATTEMPTS = 3 };

/* It must fit one stay on a channel. */
#define LONGEST_US 210e3
#define BINS_PER_BLF 64

struct capture {
    iq *samples;
    size_t count, capacity;
};

/* The air's history is shorter than the reply, so it is copied as it comes. */
static bool listen(struct singulation *singulation, size_t bit_count, struct capture *capture)
{
    struct phy *phy = singulation->station->phy;
    struct command command =
        NXP_COMMAND(NXP_CALIBRATE, [FIELD_HANDLE] = singulation->access.handle);
    phy_listen(phy, phy_send(phy, &command),
               &(struct reply_format){REPLY_RAW, .data_bits = bit_count});
    if (phy_receive(phy, 1, false, INFINITY) != REPLY_READY)
        return false;
    int64_t next = backscatter_position(phy->rx);
    capture->count = 0;
    for (size_t bits = 1 + STRIDE_BITS; bits <= bit_count; bits += STRIDE_BITS) {
        if (phy_receive(phy, bits, false, INFINITY) != REPLY_READY)
            return false;
        size_t count = min_size((size_t)(backscatter_position(phy->rx) - next),
                                capture->capacity - capture->count);
        phy_recall(phy, next, capture->samples + capture->count, count);
        capture->count += count;
        next += (int64_t)count;
    }
    return true;
}

static void compare(struct singulation *singulation, const uint16_t words[WORDS],
                    struct calibration *calibration)
{
    struct phy *phy = singulation->station->phy;
    struct reply_quality quality;
    struct bits bits;
    backscatter_bits(phy->rx, calibration->bit_count + 1, false, &bits);
    backscatter_quality(phy->rx, calibration->bit_count + 1, &quality);
    station_sight(singulation->station, &quality, &calibration->sighting);
    for (size_t i = 0; i < calibration->bit_count; i++)
        calibration->bit_errors +=
            bits_get(&bits, i + 1) != (words[i / 16 % WORDS] >> (15 - i % 16) & 1);
    calibration->blf_error = calibration->sighting.blf_hz / phy->link.blf_hz - 1;
    calibration->blf_tolerance = phy->timing.tolerance - LINK_DRIFT;
}

static enum status analyse(const struct capture *capture, double rate_hz,
                           struct calibration *calibration, struct error *error)
{
    struct spectrum *spectrum = &calibration->spectrum;
    double blf_hz = calibration->sighting.blf_hz;
    TRY(spectrum_init(spectrum, rate_hz, spectrum_size_for(rate_hz, blf_hz / BINS_PER_BLF), error));
    spectrum_push(spectrum, capture->samples, capture->count);
    double carrier_hz = calibration->carrier_hz =
        spectrum_peak_hz(spectrum, -blf_hz / 4, blf_hz / 4);
    calibration->carrier_power =
        spectrum_power(spectrum, carrier_hz - blf_hz / 8, carrier_hz + blf_hz / 8);
    double peaks_hz[2];
    for (size_t side = 0; side < 2; side++) {
        double from_hz = carrier_hz + (side ? 0.25 : -1.75) * blf_hz;
        double power = spectrum_power(spectrum, from_hz, from_hz + 1.5 * blf_hz);
        calibration->sideband_dbc[side] = db_from_power(power / calibration->carrier_power);
        peaks_hz[side] = spectrum_peak_hz(spectrum, from_hz, from_hz + 1.5 * blf_hz);
    }
    calibration->peak_hz = (peaks_hz[1] - peaks_hz[0]) / 2;
    return STATUS_OK;
}

static enum status capture_reply(struct singulation *singulation, size_t bit_count,
                                 double length_us, struct capture *capture, struct error *error)
{
    struct station *station = singulation->station;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        TRY(singulation_ready_for(singulation, length_us, error));
        if (!station_due(station, length_us) && listen(singulation, bit_count, capture))
            return STATUS_OK;
        singulation_restart(singulation);
    }
    TRY(station_check(station, error));
    return FAIL(error, STATUS_TAG, "the tag did not answer Calibrate, or its signal was lost");
}

enum status calibrate_run(struct singulation *singulation, struct calibration *calibration,
                          struct error *error)
{
    const struct phy *phy = singulation->station->phy;
    const struct chip *chip = chip_from_tid(&singulation->identity);
    uint16_t words[WORDS] = {0};
    if (!chip_has(chip, CHIP_CALIBRATE))
        return FAIL(error, STATUS_TAG, "only G2XM and G2XL know Calibrate, and this is a %s",
                    chip_name(chip));
    TRY(password_require_nonzero(singulation, "Calibrate", error));
    TRY(singulation_read(singulation, BANK_USER, 0, chip->details->user_words, words, error));

    double loop_us = link_reply_end_most_us(&phy->link, &phy->timing, NXP_CALIBRATE_BITS);
    double loops = clamp(floor(LONGEST_US / loop_us), 1, MOST_LOOPS);
    struct capture capture = {.capacity = (size_t)(loops * loop_us * phy->per_us)};
    calibration->bit_count = (size_t)loops * NXP_CALIBRATE_BITS;
    if (!(capture.samples = malloc(capture.capacity * sizeof(iq))))
        return FAIL_MEMORY(error);
    enum status status =
        capture_reply(singulation, 1 + calibration->bit_count, loops * loop_us, &capture, error);
    if (status == STATUS_OK)
        compare(singulation, words, calibration);
    station_pause(singulation->station);
    if (status == STATUS_OK)
        status = analyse(&capture, phy->radio->rate_hz, calibration, error);
    free(capture.samples);
    return status;
}
