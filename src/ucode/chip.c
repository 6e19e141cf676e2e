#include "ucode/chip.h"

#include <string.h>
#include <strings.h>

#include "base/numeric.h"
#include "base/text.h"

/* From the makers' data sheets, but for these assumptions:
 * - G2X writes at half its read range, of which its sheet promises more.
 * - A word takes 4 ms on G2X, and 2.5 ms on G2iL and G2iM. 7m's time and impedance are UCODE 7's,
 *   7xm's reduced range and UCODE 9's time are UCODE 8's, and M780's time is M700's.
 * - UCODE 9's sheet was not available. Its sizes, levels and impedance are as others quote them,
 *   and its PSF and passwords are taken to be UCODE 8's.
 * - Impinj's chips have the generic impedance and a serialised EPC; their short range is 21 dB
 *   down, and a set bit 0008h gives the M850's map.
 * - All of the generic chip, which stands for another maker's.
 * EPC 1.19's levels follow from its sheet's ranges, and its impedance is assumed. */
/* clang-format off */
#define G2X_FEATURES (CHIP_G2X_COMMANDS | CHIP_CALIBRATE)
#define G2IL_FEATURES (CHIP_G2X_COMMANDS | CHIP_CHANGE_CONFIG | CHIP_SELECT_WHOLE_CONFIG | \
                       CHIP_REQ_RN_BEFORE_BLOCK_WRITE)
#define G2IM_FEATURES (CHIP_G2X_COMMANDS | CHIP_CHANGE_CONFIG | CHIP_MEM_CONFIG | \
                       CHIP_BLOCK_PERMALOCK | CHIP_COMPUTED_UMI)
#define UCODE7_FEATURES (CHIP_PARALLEL_ENCODING | CHIP_SERIALISED_EPC)
#define V2_FEATURES (CHIP_GEN2_V2 | CHIP_SERIALISED_EPC | CHIP_FIXED_UMI | CHIP_EVEN_BLOCK_WRITE)
#define UCODE7XM_FEATURES (UCODE7_FEATURES | V2_FEATURES | CHIP_UNTRACEABLE | CHIP_BLOCK_PERMALOCK)
#define UCODE8_FEATURES (V2_FEATURES | CHIP_UNTRACEABLE | CHIP_APPENDICES)
#define M700_FEATURES (V2_FEATURES | CHIP_SHARED_PASSWORD)

#define UCODE8_BITS \
    {CONFIG_EPC_CHECKED, 0x8000}, {CONFIG_EPC_CORRECTED, 0x4000}, {CONFIG_EPC_DAMAGED, 0x2000}, \
    {CONFIG_CAPACITOR_1, 0x0400}, {CONFIG_CAPACITOR_2, 0x0200}, {CONFIG_SELF_TUNING_OFF, 0x0100}

static const struct config_layout
    g2il_word = {BANK_EPC, CONFIG_WORD, 0x0057, {{0}}},
    g2il_plus_word = {BANK_EPC, CONFIG_WORD, 0xCE77, {{0}}},
    g2im_word = {BANK_EPC, CONFIG_WORD, 0x004F, {{0}}},
    g2im_plus_word = {BANK_EPC, CONFIG_WORD, 0xCFFF, {{0}}},
    ucode7_word = {BANK_EPC, CONFIG_WORD, 0x0041, {{0}}},
    ucode8_word = {BANK_EPC, CONFIG_WORD, 0x0041, {UCODE8_BITS}},
    ucode8m_word = {BANK_EPC, CONFIG_WORD, 0x0041,
        {UCODE8_BITS, {CONFIG_USER_CHECKED, 0x0008}, {CONFIG_USER_CORRECTED, 0x0004},
         {CONFIG_USER_DAMAGED, 0x0002}}},
    ucode9_word = {BANK_EPC, CONFIG_WORD, CONFIG_PSF, {{0}}},
    /* Which bit of this word turns self-tuning off is not known. */
    monza_r6_word = {BANK_RESERVED, 5, 0, {{0}}},
    m730_word = {BANK_RESERVED, SETTINGS_WORD, CONFIG_RANGE_REDUCTION,
        {{CONFIG_SELF_TUNING_OFF, 0x0001}}},
    m770_word = {BANK_RESERVED, SETTINGS_WORD, 0,
        {{CONFIG_UNKILLABLE, 0x0008}, {CONFIG_RANGE_REDUCTION, 0x0004},
         {CONFIG_SELF_TUNING_OFF, 0x0001}}},
    m780_word = {BANK_RESERVED, SETTINGS_WORD, 0, {{CONFIG_SELF_TUNING_OFF, 0x0001}}},
    m800_word = {BANK_RESERVED, SETTINGS_WORD, CONFIG_RANGE_REDUCTION,
        {{CONFIG_OTHER_MAP, 0x0008}, {CONFIG_SELF_TUNING_OFF, 0x0001}}};

/*   features,  words of EPC, TID, User TID, user memory,  EPC and user memory in another map,
 *   BlockWrite, a BlockPermalock block,  settings, and their factory value,
 *   dBm to read, write, BlockWrite, read with reduced range,  ms,  impedance,  factory EPC */
static const struct chip_details
    g2xm = {G2X_FEATURES | CHIP_LAST_USER_WORD_ERROR, 15, 4, 0, 32, 0, 0, 0, 0, NULL, 0,
            -15, -9, 0, 0, 4, 22, -195, "3005FB63AC1F3681EC880468"},
    g2xl = {G2X_FEATURES, 15, 4, 0, 0, 0, 0, 0, 0, NULL, 0,
            -15, -9, 0, 0, 4, 22, -195, "3005FB63AC1F3841EC880467"},
    g2il = {G2IL_FEATURES, 8, 4, 0, 0, 0, 0, 2, 0, &g2il_word, 0,
            -18, -7.5, -7.5, 12, 2.5, 23, -224, "E20068060000000000000000"},
    g2il_plus = {G2IL_FEATURES, 8, 4, 0, 0, 0, 0, 2, 0, &g2il_plus_word, 0,
            -18, -7.5, -7.5, 12, 2.5, 23, -224, "E20068070000000000000000"},
    g2im = {G2IM_FEATURES, 16, 6, 7, 32, 0, 0, 2, 0, &g2im_word, 0,
            -17.5, -7, -3.5, 0, 2.5, 24, -222, "E200680A0000000000000000"},
    g2im_plus = {G2IM_FEATURES | CHIP_SEGMENTS, 8, 6, 7, 40, 0, 0, 2, 0, &g2im_plus_word, 0,
            -17.5, -7, -3.5, 10, 2.5, 24, -222, "E200680B0000000000000000"},
    ucode7 = {UCODE7_FEATURES, 8, 6, 0, 0, 0, 0, 2, 0, &ucode7_word, 0,
            -21, -16, -16, 0, 1, 12.5, -277, NULL},
    ucode7m = {UCODE7_FEATURES | CHIP_NO_KILL_PASSWORD, 8, 6, 0, 2, 0, 0, 2, 0, &ucode7_word, 0,
            -21, -16, -16, 0, 1, 12.5, -277, NULL},
    ucode7xm_1k = {UCODE7XM_FEATURES, 28, 6, 0, 64, 0, 0, 2, 16, &ucode7_word, 0,
            -18.5, -12, -12, 1, 1.5, 17, -274, NULL},
    ucode7xm_2k = {UCODE7XM_FEATURES, 28, 6, 0, 128, 0, 0, 2, 16, &ucode7_word, 0,
            -18.5, -12, -12, 1, 1.5, 17, -274, NULL},
    ucode8 = {UCODE8_FEATURES, 8, 6, 0, 0, 0, 0, 2, 0, &ucode8_word, 0,
            -22.9, -17.8, -17.8, 1, 0.7, 14, -252, NULL},
    ucode8m = {UCODE8_FEATURES, 6, 6, 0, 2, 0, 0, 2, 0, &ucode8m_word, 0,
            -22.9, -17.8, -17.8, 1, 0.7, 14, -252, NULL},
    ucode9 = {V2_FEATURES | CHIP_NO_SHEET, 6, 6, 0, 0, 0, 0, 0, 0, &ucode9_word, 0,
            -24, -22, 0, 0, 0.7, 9, -243, NULL},
    monza_r6 = {V2_FEATURES | CHIP_NO_KILL_PASSWORD | CHIP_NO_ACCESS_PASSWORD | CHIP_ONE_LOCK,
            6, 6, 0, 0, 0, 0, 2, 0, &monza_r6_word, 0,
            -22.1, -18.8, -18.8, 0, 1.6, 20, -200, NULL},
    monza_r6p = {V2_FEATURES | CHIP_LOCK_FREEZES_MAP, 8, 6, 0, 2, 6, 4, 2, 0, NULL, 0,
            -22.1, -17.3, -17.3, 0, 1.6, 20, -200, NULL},
    m730 = {M700_FEATURES, 8, 6, 0, 0, 0, 0, 2, 0, &m730_word, 0,
            -24, -21, -21, -3, 3.2, 20, -200, NULL},
    m750 = {M700_FEATURES, 6, 6, 0, 2, 0, 0, 2, 0, &m730_word, 0,
            -24, -21, -21, -3, 3.2, 20, -200, NULL},
    m770 = {M700_FEATURES, 8, 6, 0, 2, 0, 0, 2, 0, &m770_word, 0,
            -24, -21, -21, -3, 3.2, 20, -200, NULL},
    m780 = {M700_FEATURES, 31, 6, 0, 8, 0, 0, 2, 0, &m780_word, 0,
            -23.5, -20.5, -20.5, 0, 3.2, 20, -200, NULL},
    m781 = {M700_FEATURES, 8, 6, 0, 32, 0, 0, 2, 0, &m780_word, 0,
            -23.5, -20.5, -20.5, 0, 3.2, 20, -200, NULL},
    m830 = {M700_FEATURES | CHIP_LOCK_FREEZES_MAP, 8, 6, 0, 0, 6, 2, 2, 0, &m800_word, 0,
            -25.5, -20, -20, -4.5, 2.9, 20, -200, NULL},
    m850 = {M700_FEATURES | CHIP_LOCK_FREEZES_MAP, 8, 6, 0, 0, 6, 2, 2, 0, &m800_word, 0x0008,
            -25.5, -20, -20, -4.5, 2.9, 20, -200, NULL},
    generic = {CHIP_GEN2_V2 | CHIP_BLOCK_ERASE | CHIP_BLOCK_PERMALOCK | CHIP_UNTRACEABLE | CHIP_XPC,
            31, 6, 0, 64, 0, 0, 8, 4, NULL, 0,
            -18, -13, -13, 3, 3, 20, -200, NULL},
    epc119 = {CHIP_EPC119, 0, 4, 0, 0, 0, 0, 0, 0, NULL, 0,
            -12, -8.9, 0, 0, 13.3, 20, -200, NULL};

/* Where rows share a key, the first is the one that is simulated; where they share a TID, the first
 * is the one that is reported. Those with details come first. */
static const struct chip chips[] = {
    {"g2xm", "UCODE G2XM", 0xE2006003, 0, &g2xm, 0},
    {"g2xl", "UCODE G2XL", 0xE2006004, 0, &g2xl, 0},
    {"g2il", "UCODE G2iL", 0xE2006806, 0, &g2il, 0},
    {"g2il", "UCODE G2iL", 0xE2006906, 0, &g2il, 0},
    {"g2il", "UCODE G2iL", 0xE2006B06, 0, &g2il, 0},
    {"g2il+", "UCODE G2iL+", 0xE2006807, 0, &g2il_plus, 0},
    {"g2il+", "UCODE G2iL+", 0xE2006907, 0, &g2il_plus, 0},
    {"g2il+", "UCODE G2iL+", 0xE2006B07, 0, &g2il_plus, 0},
    {"g2im", "UCODE G2iM", 0xE200680A, 0, &g2im, 0},
    {"g2im+", "UCODE G2iM+", 0xE200680B, 0, &g2im_plus, 0},
    {"ucode7", "UCODE 7", 0xE2806890, 0, &ucode7, 0},
    {"ucode7", "UCODE 7", 0xE2806810, 0, &ucode7, 0},
    {"ucode7m", "UCODE 7m", 0xE2806891, 0, &ucode7m, 0},
    {"ucode7m", "UCODE 7m", 0xE2806811, 0, &ucode7m, 0},
    {"ucode7xm", "UCODE 7xm-1k", 0xE2806D12, 0, &ucode7xm_1k, 0},
    {"ucode7xm", "UCODE 7xm", 0xE2806812, 0, &ucode7xm_1k, 0},
    {"ucode7xm", "UCODE 7xm-2k", 0xE2806F12, 0, &ucode7xm_2k, 0},
    {"ucode7xm-2k", "UCODE 7xm-2k", 0xE2806F12, 0, &ucode7xm_2k, 0},
    {"ucode7xm+", "UCODE 7xm+", 0xE2806D92, 0, &ucode7xm_2k, CHIP_SIGNATURE},
    {"ucode8", "UCODE 8", 0xE2806894, 0, &ucode8, 0},
    {"ucode8m", "UCODE 8m", 0xE2806994, 0, &ucode8m, 0},
    {"ucode9", "UCODE 9", 0xE2806995, 0, &ucode9, 0},
    {"ucode9", "UCODE 9", 0xE2806915, 0, &ucode9, 0}, /* unverified: from community lists only */
    {"monza-r6", "Monza R6", 0xE2801160, 0, &monza_r6, 0},
    {"monza-r6p", "Monza R6-P", 0xE2801170, 0, &monza_r6p, 0},
    {"m730", "M730", 0xE2801191, 0, &m730, 0},
    {"m750", "M750", 0xE2801190, 0, &m750, 0},
    {"m770", "M770", 0xE28011A0, 0, &m770, 0},
    {"m780", "M780", 0xE28011C0, 0, &m780, 0},
    {"m781", "M781", 0xE28011C1, 0, &m781, 0},
    {"m800", "M830 or M850", 0xE28011B0, 0, &m830, 0},
    {"m830", "M830", 0xE28011B0, 0, &m830, 0},
    {"m850", "M850", 0xE28011B0, 0, &m850, 0},
    {"generic", "generic Gen2 chip (simulated)", 0xE29FF001, 0, &generic, 0},
    {"epc119", "UCODE EPC 1.19", 0xEF040200, 0, &epc119, 0}, /* the start of its SNR */

    {"ucode-g2", "UCODE EPC G2", 0xE2006001, 0, NULL, 0},
    {"ucode-dna", "UCODE DNA", 0xE2C06F92, 0, NULL, CHIP_NO_SHEET},
    {"ucode-dna-track", "UCODE DNA Track", 0xE2C06C12, 0, NULL, CHIP_NO_SHEET},
    {"monza4d", "Monza 4D", 0xE2801100, 0, NULL, 0},
    {"monza4qt", "Monza 4QT", 0xE2801105, 0, NULL, 0},
    {"monza4e", "Monza 4E", 0xE280110C, 0, NULL, 0},
    {"monza4i", "Monza 4i", 0xE2801114, 0, NULL, 0},
    {"monza5", "Monza 5", 0xE2801130, 0, NULL, 0},
    {"monza-x2k", "Monza X-2K", 0xE2801140, 0, NULL, 0},
    {"monza-x8k", "Monza X-8K", 0xE2801150, 0, NULL, 0},
    {"monza-r6ab", "Monza R6-A or R6-B", 0xE2801171, 0, NULL, 0},
    {"m775", "M775", 0xE2C011A2, 0, NULL, CHIP_NO_SHEET | CHIP_SHARED_PASSWORD},
    {"higgs2", "Higgs-2", 0xE2003411, 0, NULL, 0},
    {"higgs3", "Higgs-3", 0xE2003412, 0, NULL, 0},
    {"higgs4", "Higgs-4", 0xE2003414, 0, NULL, 0},
    {"higgs-ec", "Higgs-EC", 0xE2003811, 0, NULL, 0},
    {"em4324", "EM4324", 0xE200B000, 4, NULL, 0},
    {"em4325", "EM4325", 0xE200B040, 16, NULL, 0},
    {"em4124", "EM4124", 0xE200B080, 16, NULL, 0},
    {"em4423", "EM4423", 0xE200B0A0, 8, NULL, 0},
    {"em4126", "EM4126", 0xE200B0C0, 8, NULL, 0},
    {"em4227", "EM4227", 0xE200B100, 8, NULL, 0},
    {"em4425", "EM4425", 0xE200B110, 16, NULL, 0},
    {"em4152", "EM4152", 0xE200B120, 4, NULL, 0},

    /* Unverified: these model numbers are from community lists only. */
    {"ucode9xe", "UCODE 9xe", 0xE2806A16, 0, NULL, CHIP_NO_SHEET},
    {"ucode9xe", "UCODE 9xe", 0xE2806A96, 0, NULL, CHIP_NO_SHEET},
    {"ucode9xm", "UCODE 9xm", 0xE2806897, 0, NULL,
     CHIP_NO_SHEET | CHIP_EPC_OVER_CONFIG | CHIP_LOCK_FREEZES_MAP},
    {"ucode-dna", "UCODE DNA", 0xE2C06892, 0, NULL, CHIP_NO_SHEET},
    {"higgs9", "Higgs-9", 0xE2003821, 0, NULL, 0},
    {"higgs10", "Higgs-10", 0xE2003813, 0, NULL, 0},
};
/* clang-format on */

enum { GS1_CLASS = 0xE2, MAKER_AND_MODEL = 0x1FFFFF, MAKER_SHIFT = 12 };

static bool maker_and_model(const struct identity *identity, uint32_t *number)
{
    *number = ((uint32_t)identity->tid[0] << 16 | identity->tid[1]) & MAKER_AND_MODEL;
    return identity->tid_words >= 2 && identity->tid[0] >> 8 == GS1_CLASS;
}

const struct chip *chip_at(size_t index)
{
    return index < COUNT_OF(chips) ? &chips[index] : NULL;
}

const struct chip *chip_from_tid(const struct identity *identity)
{
    uint32_t number = 0;
    for (size_t i = 0; i < COUNT_OF(chips) && maker_and_model(identity, &number); i++) {
        uint32_t offset = number - (chips[i].tid & MAKER_AND_MODEL);
        if ((offset == 0 || offset < chips[i].model_count) && chips[i].tid >> 24 == GS1_CLASS)
            return &chips[i];
    }
    return NULL;
}

enum status chip_from_key(const char *key, const struct chip **chip, struct error *error)
{
    error_set(error, "'%s' is not one of", key);
    for (size_t i = 0; chips[i].details; i++) {
        if (strcasecmp(key, chips[i].key) == 0) {
            *chip = &chips[i];
            return STATUS_OK;
        }
        if (i == 0 || strcmp(chips[i].key, chips[i - 1].key) != 0)
            text_append(error->text, sizeof error->text, "%s %s", i ? "," : "", chips[i].key);
    }
    return STATUS_INPUT;
}

const char *chip_maker(const struct identity *identity)
{
    static const char *const makers[] = {
        [0x001] = "Impinj", [0x003] = "Alien", [0x006] = "NXP", [0x00B] = "EM Microelectronic"};
    uint32_t number = 0;
    if (!maker_and_model(identity, &number) || number >> MAKER_SHIFT >= COUNT_OF(makers))
        return NULL;
    return makers[number >> MAKER_SHIFT];
}

bool chip_has_config_word(const struct identity *identity)
{
    uint32_t number = 0;
    return maker_and_model(identity, &number) && number >> (MAKER_SHIFT - 1) == (CHIP_NXP << 1 | 1);
}
