#include "ucode/chip.h"

#include <strings.h>

#include "base/numeric.h"
#include "base/text.h"

/* From NXP's data sheets, but for these assumptions: G2X writes at 30 % of its read range, as G2iL
 * and G2iM are said to; a word takes 4 ms on G2X and 2.5 ms on G2iL and G2iM; and all of the
 * generic chip, which stands for another maker's. EPC 1.19's levels follow from its sheet's ranges,
 * and its impedance is assumed. */
/* clang-format off */
#define G2X_FEATURES (CHIP_G2X_COMMANDS | CHIP_CALIBRATE)
#define G2IL_FEATURES (CHIP_G2X_COMMANDS | CHIP_CHANGE_CONFIG | CHIP_SELECT_WHOLE_CONFIG | \
                       CHIP_REQ_RN_BEFORE_BLOCK_WRITE)
#define G2IM_FEATURES (CHIP_G2X_COMMANDS | CHIP_CHANGE_CONFIG | CHIP_MEM_CONFIG | \
                       CHIP_BLOCK_PERMALOCK | CHIP_COMPUTED_UMI)

/*   features,  words of EPC, TID, User TID, user memory, BlockWrite,  Config-Word bits,
 *   dBm to read, write, BlockWrite, read with reduced range,  ms,  impedance,  factory EPC */
static const struct chip_details
    g2xm = {G2X_FEATURES | CHIP_LAST_USER_WORD_ERROR, 15, 4, 0, 32, 0, 0,
            -15, -4.5, 0, 0, 4, 22, -195, "3005FB63AC1F3681EC880468"},
    g2xl = {G2X_FEATURES, 15, 4, 0, 0, 0, 0,
            -15, -4.5, 0, 0, 4, 22, -195, "3005FB63AC1F3841EC880467"},
    g2il = {G2IL_FEATURES, 8, 4, 0, 0, 2, 0x0057,
            -18, -7.5, -7.5, 12, 2.5, 23, -224, "E20068060000000000000000"},
    g2il_plus = {G2IL_FEATURES, 8, 4, 0, 0, 2, 0xCE77,
            -18, -7.5, -7.5, 12, 2.5, 23, -224, "E20068070000000000000000"},
    g2im = {G2IM_FEATURES, 16, 6, 7, 32, 2, 0x004F,
            -17.5, -7, -3.5, 0, 2.5, 24, -222, "E200680A0000000000000000"},
    g2im_plus = {G2IM_FEATURES | CHIP_SEGMENTS, 8, 6, 7, 40, 2, 0xCFFF,
            -17.5, -7, -3.5, 10, 2.5, 24, -222, "E200680B0000000000000000"},
    ucode7 = {CHIP_ACTION_BITS | CHIP_SERIALISED_EPC, 8, 6, 0, 0, 2, 0x0041,
            -21, -16, -16, 0, 1, 12.5, -277, NULL},
    generic = {CHIP_GEN2_V2 | CHIP_BLOCK_ERASE | CHIP_BLOCK_PERMALOCK, 31, 6, 0, 64, 8, 0,
            -18, -13, -13, 0, 3, 20, -200, NULL},
    epc119 = {CHIP_EPC119, 0, 4, 0, 0, 0, 0,
            -12, -8.9, 0, 0, 13.3, 20, -200, NULL};

/* Where rows share a key, the first is the one that is simulated. */
static const struct chip chips[] = {
    {"g2xm", "UCODE G2XM", 0xE2006003, 0, &g2xm},
    {"g2xl", "UCODE G2XL", 0xE2006004, 0, &g2xl},
    {"g2il", "UCODE G2iL", 0xE2006806, 0, &g2il},
    {"g2il", "UCODE G2iL", 0xE2006906, 0, &g2il},
    {"g2il", "UCODE G2iL", 0xE2006B06, 0, &g2il},
    {"g2il+", "UCODE G2iL+", 0xE2006807, 0, &g2il_plus},
    {"g2il+", "UCODE G2iL+", 0xE2006907, 0, &g2il_plus},
    {"g2il+", "UCODE G2iL+", 0xE2006B07, 0, &g2il_plus},
    {"g2im", "UCODE G2iM", 0xE200680A, 0, &g2im},
    {"g2im+", "UCODE G2iM+", 0xE200680B, 0, &g2im_plus},
    {"ucode7", "UCODE 7", 0xE2806890, 0, &ucode7},
    {"ucode7", "UCODE 7", 0xE2806810, 0, &ucode7},
    {"generic", "generic Gen2 chip (simulated)", 0xE29FF001, 0, &generic},
    {"epc119", "UCODE EPC 1.19", 0xEF040200, 0, &epc119}, /* the start of its SNR */

    {"ucode-g2", "UCODE EPC G2", 0xE2006001, 0, NULL},
    {"ucode7m", "UCODE 7m", 0xE2806811, 0, NULL},
    {"ucode7m", "UCODE 7m", 0xE2806891, 0, NULL},
    {"ucode7xm", "UCODE 7xm", 0xE2806812, 0, NULL},
    {"ucode7xm", "UCODE 7xm-1k", 0xE2806D12, 0, NULL},
    {"ucode7xm", "UCODE 7xm-2k", 0xE2806F12, 0, NULL},
    {"ucode7xm+", "UCODE 7xm+", 0xE2806D92, 0, NULL},
    {"ucode8", "UCODE 8", 0xE2806894, 0, NULL},
    {"ucode8m", "UCODE 8m", 0xE2806994, 0, NULL},
    {"ucode9", "UCODE 9", 0xE2806995, 0, NULL},
    {"ucode-dna", "UCODE DNA", 0xE2C06F92, 0, NULL},
    {"ucode-dna-track", "UCODE DNA Track", 0xE2C06C12, 0, NULL},
    {"monza4d", "Monza 4D", 0xE2801100, 0, NULL},
    {"monza4qt", "Monza 4QT", 0xE2801105, 0, NULL},
    {"monza4e", "Monza 4E", 0xE280110C, 0, NULL},
    {"monza4i", "Monza 4i", 0xE2801114, 0, NULL},
    {"monza5", "Monza 5", 0xE2801130, 0, NULL},
    {"monza-x2k", "Monza X-2K", 0xE2801140, 0, NULL},
    {"monza-x8k", "Monza X-8K", 0xE2801150, 0, NULL},
    {"monza-r6", "Monza R6", 0xE2801160, 0, NULL},
    {"monza-r6p", "Monza R6-P", 0xE2801170, 0, NULL},
    {"monza-r6ab", "Monza R6-A or R6-B", 0xE2801171, 0, NULL},
    {"m750", "M750", 0xE2801190, 0, NULL},
    {"m730", "M730", 0xE2801191, 0, NULL},
    {"m770", "M770", 0xE28011A0, 0, NULL},
    {"m775", "M775", 0xE2C011A2, 0, NULL},
    {"m800", "M830 or M850", 0xE28011B0, 0, NULL},
    {"m780", "M780", 0xE28011C0, 0, NULL},
    {"m781", "M781", 0xE28011C1, 0, NULL},
    {"higgs2", "Higgs-2", 0xE2003411, 0, NULL},
    {"higgs3", "Higgs-3", 0xE2003412, 0, NULL},
    {"higgs4", "Higgs-4", 0xE2003414, 0, NULL},
    {"higgs-ec", "Higgs-EC", 0xE2003811, 0, NULL},
    {"em4324", "EM4324", 0xE200B000, 4, NULL},
    {"em4325", "EM4325", 0xE200B040, 16, NULL},
    {"em4124", "EM4124", 0xE200B080, 16, NULL},
    {"em4423", "EM4423", 0xE200B0A0, 8, NULL},
    {"em4126", "EM4126", 0xE200B0C0, 8, NULL},
    {"em4227", "EM4227", 0xE200B100, 8, NULL},
    {"em4425", "EM4425", 0xE200B110, 16, NULL},
    {"em4152", "EM4152", 0xE200B120, 4, NULL},

    /* Unverified: these model numbers are from community lists only. */
    {"ucode9", "UCODE 9", 0xE2806915, 0, NULL},
    {"ucode9xe", "UCODE 9xe", 0xE2806A16, 0, NULL},
    {"ucode9xe", "UCODE 9xe", 0xE2806A96, 0, NULL},
    {"ucode9xm", "UCODE 9xm", 0xE2806897, 0, NULL},
    {"ucode-dna", "UCODE DNA", 0xE2C06892, 0, NULL},
    {"higgs9", "Higgs-9", 0xE2003821, 0, NULL},
    {"higgs10", "Higgs-10", 0xE2003813, 0, NULL},
};
/* clang-format on */

enum { GS1_CLASS = 0xE2, MAKER_AND_MODEL = 0x1FFFFF, MAKER_SHIFT = 12 };

static bool maker_and_model(const struct identity *identity, uint32_t *number)
{
    *number = ((uint32_t)identity->tid[0] << 16 | identity->tid[1]) & MAKER_AND_MODEL;
    return identity->tid_words >= 2 && identity->tid[0] >> 8 == GS1_CLASS;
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
        if (i == 0 || chips[i].details != chips[i - 1].details)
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
