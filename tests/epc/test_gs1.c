#include "base/rng.h"
#include "epc/binary.h"
#include "epc/digital_link.h"
#include "epc/element.h"
#include "epc/gs1.h"
#include "epc/urn.h"
#include "gen2/identity.h"
#include "support/testing.h"

enum form { HEX, TAG_URI, URI, ELEMENTS, LINK, FORMS };

static const struct gs1_hints none = {0};
static const struct gs1_hints seven = {.prefix_length = 7};

/* A GID has no key, and so leaves the last two empty. */
static void write_forms(const struct bits *epc, char forms[FORMS][GS1_URI_SIZE])
{
    struct error error;
    struct gs1_id id;
    struct gs1_key key;
    assert_ok(gs1_decode(epc, &id, &error));
    bits_to_hex(epc, forms[HEX]);
    gs1_tag_uri(&id, forms[TAG_URI]);
    REQUIRE(gs1_uri(epc, forms[URI]));
    forms[ELEMENTS][0] = forms[LINK][0] = '\0';
    if (gs1_key_from_id(&id, &key)) {
        gs1_element_string(&key, forms[ELEMENTS]);
        gs1_digital_link(&key, forms[LINK]);
    }
}

static const char *converted(const char *text, const struct gs1_hints *hints, enum form form)
{
    struct error error;
    struct bits epc;
    char forms[FORMS][GS1_URI_SIZE];
    if (gs1_parse_epc(text, hints, &epc, &error) != STATUS_OK)
        FAIL_TEST("%s: %s", text, error.text);
    write_forms(&epc, forms);
    return text_of("%s", forms[form]);
}

/* The values of the Tag Data Standard's appendix E, with the hex filled to whole words. */
TEST(the_standards_examples_convert_every_way)
{
    static const char *const examples[][FORMS] = {
        {"3074257BF7194E4000001A85", "sgtin-96:3.0614141.812345.6789", "sgtin:0614141.812345.6789",
         "(01)80614141123458(21)6789", "01/80614141123458/21/6789"},
        {"3674257BF6B7A659B2C2BF100000000000000000000000000000",
         "sgtin-198:3.0614141.712345.32a%2Fb", "sgtin:0614141.712345.32a%2Fb",
         "(01)70614141123451(21)32a/b", "01/70614141123451/21/32a%2Fb"},
        {"3174257BF4499602D2000000", "sscc-96:3.0614141.1234567890", "sscc:0614141.1234567890",
         "(00)106141412345678908", "00/106141412345678908"},
        {"3274257BF46072000000162E", "sgln-96:3.0614141.12345.5678", "sgln:0614141.12345.5678",
         "(414)0614141123452(254)5678", "414/0614141123452/254/5678"},
        {"3974257BF46072CD9615F8800000000000000000000000000000", "sgln-195:3.0614141.12345.32a%2Fb",
         "sgln:0614141.12345.32a%2Fb", "(414)0614141123452(254)32a/b",
         "414/0614141123452/254/32a%2Fb"},
        {"3374257BF40C0E400000162E", "grai-96:3.0614141.12345.5678", "grai:0614141.12345.5678",
         "(8003)006141411234525678", "8003/006141411234525678"},
        {"3774257BF40C0E59B2C2BF1000000000000000000000", "grai-170:3.0614141.12345.32a%2Fb",
         "grai:0614141.12345.32a%2Fb", "(8003)0061414112345232a/b", "8003/0061414112345232a%2Fb"},
        {"3474257BF40000000000162E", "giai-96:3.0614141.5678", "giai:0614141.5678",
         "(8004)06141415678", "8004/06141415678"},
        {"3874257BF59B2C2BF10000000000000000000000000000000000", "giai-202:3.0614141.32a%2Fb",
         "giai:0614141.32a%2Fb", "(8004)061414132a/b", "8004/061414132a%2Fb"},
        {"2C74257BF46072000000162E", "gdti-96:3.0614141.12345.5678", "gdti:0614141.12345.5678",
         "(253)06141411234525678", "253/06141411234525678"},
        {"3E74F4E4E7039B061438997367D0C18B266D1AB66EE0",
         "gdti-174:3.4012345.98765.ABCDefgh012345678", "gdti:4012345.98765.ABCDefgh012345678",
         "(253)4012345987652ABCDefgh012345678", "253/4012345987652ABCDefgh012345678"},
        {"2D74257BF4499602D2000000", "gsrn-96:3.0614141.1234567890", "gsrn:0614141.1234567890",
         "(8018)061414112345678902", "8018/061414112345678902"},
        {"2E74257BF4499602D2000000", "gsrnp-96:3.0614141.1234567890", "gsrnp:0614141.1234567890",
         "(8017)061414112345678902", "8017/061414112345678902"},
        {"350007AB70425D4000000586", "gid-96:31415.271828.1414", "gid:31415.271828.1414"},
    };
    static const char *const stems[FORMS] = {"", "urn:epc:tag:", "urn:epc:id:", "",
                                             "https://id.gs1.org/"};
    static const struct gs1_hints hints = {.prefix_length = 7, .has_filter = true, .filter = 3};
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        for (enum form from = 0; from < FORMS && examples[i][from]; from++) {
            for (enum form to = 0; to < FORMS && examples[i][to]; to++) {
                const char *found =
                    converted(text_of("%s%s", stems[from], examples[i][from]), &hints, to);
                assert_string_equal(found, text_of("%s%s", stems[to], examples[i][to]));
            }
        }
    }
}

/* The value is that of another implementation, since the standard's appendix has none. */
TEST(gdti_113_is_read_and_is_written_only_by_name)
{
    const char *uri = "urn:epc:tag:gdti-113:3.4012345.98765.12345678901234567";
    assert_string_equal(converted(uri, &none, HEX), "3A74F4E4E7039AC790E65D7AA5C38000");
    assert_string_equal(converted("3A74F4E4E7039AC790E65D7AA5C38000", &none, TAG_URI), uri);
    assert_contains(converted("gdti:4012345.98765.007", &none, TAG_URI), "gdti-174:");
}

TEST(values_as_people_and_scanners_give_them)
{
    static const char *const cases[][2] = {
        {"URN:EPC:ID:SGTIN:0614141.812345.0", "sgtin-96:1.0614141.812345.0"},
        {"sgtin:0614141.812345.274877906943", "sgtin-96:1.0614141.812345.274877906943"},
        {"sgtin:0614141.812345.274877906944", "sgtin-198:1.0614141.812345.274877906944"},
        {"sgtin:0614141.812345.99999999999999999999",
         "sgtin-198:1.0614141.812345.99999999999999999999"},
        {"sgtin:0614141.812345.007", "sgtin-198:1.0614141.812345.007"},
        {"sgtin:0614141.812345.a.b%2fc/%41:", "sgtin-198:1.0614141.812345.a.b%2Fc%2FA:"},
        {"urn:epc:tag:sgtin-198:2.0614141.812345.7", "sgtin-198:2.0614141.812345.7"},
        {"sgln:061414112345..0", "sgln-96:0.061414112345..0"},
        {"giai:061414.4611686018427387903", "giai-96:0.061414.4611686018427387903"},
        {"giai:061414.4611686018427387904", "giai-202:0.061414.4611686018427387904"},
        {"3674257BF6B7A659B2C2BF1000000000000000000000000000",
         "sgtin-198:3.0614141.712345.32a%2Fb"},
        {"gtin:614141123452.5", "sgtin-96:1.0614141.012345.5"},
        {"gtin:0614141123452.5.%", "sgtin-198:1.0614141.012345.5.%25"},
        {" (01) 8 0614141 12345 8 (21) 6789\r\n", "sgtin-96:1.0614141.812345.6789"},
        {"(21)6789(17)271231(01)80614141123458(10)A/1", "sgtin-96:1.0614141.812345.6789"},
        {"(01)80614141123458(21)A(1)\\(10)B", "sgtin-198:1.0614141.812345.A(1)(10)B"},
        {"(00)106141412345678908(02)80614141123458(37)12", "sscc-96:0.0614141.1234567890"},
        {"(414)0614141123452", "sgln-96:0.0614141.12345.0"},
        {"]d201806141411234581727123110AB\x1D"
         "216789",
         "sgtin-96:1.0614141.812345.6789"},
        {"^018061414112345821(10)^3103000500", "sgtin-198:1.0614141.812345.(10)"},
        {"http://example.com/01/x/01/614141123452/22/2A/10/21/21/01/?17=271231#top",
         "sgtin-198:1.0614141.012345.01"},
        {"HTTPS://EXAMPLE.COM/gtin/80614141123458/ser/a+b", "sgtin-198:1.0614141.812345.a+b"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(converted(cases[i][0], &seven, TAG_URI) + strlen("urn:epc:tag:"),
                            cases[i][1]);
}

TEST(each_form_has_its_own_escapes)
{
    const char *uri = "urn:epc:id:sgtin:0614141.812345.!%22%25%26'()*+,-.%2F:;%3C=%3E%3F_";
    assert_string_equal(converted(uri, &none, URI), uri);
    assert_string_equal(converted(uri, &none, ELEMENTS),
                        "(01)80614141123458(21)!\"%&'()*+,-./:;<=>?_");
    assert_contains(converted(uri, &none, LINK),
                    "/21/%21%22%25%26%27%28%29%2A%2B%2C-.%2F%3A%3B%3C%3D%3E%3F_");
    assert_contains(converted("sgtin:0614141.812345.A(10)B", &none, ELEMENTS), "(21)A\\(10)B");
    assert_contains(converted("sgtin:0614141.812345...", &none, LINK), "/21/%2E%2E");
}

/* The GTIN-8 is the standard's example, whose prefix length the standard fixes. */
TEST(a_gtin_takes_its_serial_from_the_hints)
{
    struct error error;
    struct bits epc;
    struct gs1_hints hints = {.serial = "Serial"};
    assert_string_equal(converted("95010939", &hints, URI),
                        "urn:epc:id:sgtin:00000950.01093.Serial");
    assert_refused(gs1_parse_epc("614141123452", &hints, &epc, &error), "company prefix");
    assert_int_equal(error.cause, CAUSE_PREFIX_LENGTH_NEEDED);

    hints = (struct gs1_hints){.prefix_length = 9, .serial = "1"};
    static const char *const same[] = {"614141123452", "0614141123452", "00614141123452",
                                       "(01)00614141123452", "https://a.example/01/614141123452"};
    for (size_t i = 0; i < COUNT_OF(same); i++)
        assert_string_equal(converted(same[i], &hints, URI), "urn:epc:id:sgtin:061414112.0345.1");
    assert_refused(gs1_parse_epc("gtin:614141123452.2", &hints, &epc, &error), "no further serial");
    assert_refused(gs1_parse_epc("CAFE", &hints, &epc, &error), "not a GTIN");
}

TEST(bare_digits_are_hex_until_a_hint_casts_doubt)
{
    struct error error;
    struct bits epc;
    assert_ok(gs1_parse_epc("614141123452", &none, &epc, &error));
    assert_string_equal(hex_of(&epc), "614141123452");
    assert_ok(gs1_parse_epc("0x614141123452", &seven, &epc, &error));
    assert_string_equal(hex_of(&epc), "614141123452");
    assert_refused(gs1_parse_epc("614141123452", &seven, &epc, &error), "lacks the serial");
    assert_int_equal(error.cause, CAUSE_GTIN_OR_HEX);
    assert_refused(gs1_parse_epc("0614141123452", &none, &epc, &error), "13 hex digits");
    assert_int_equal(error.cause, CAUSE_MAY_BE_GTIN);
}

TEST(a_refusal_names_its_cause)
{
    static const char *const cases[][2] = {
        {"sgtin:0614141.81234.1", "13 with the item reference; these have 7 and 5"},
        {"sgtin:06141x1.812345.1", "company prefix has only digits"},
        {"sgtin:0614141.812345", "is written urn:epc:id:sgtin:0614141.812345.6789"},
        {"sgtin:0614141.812345.", "lacks the serial number"},
        {"sgtin:0614141.812345.a b", "character 2 of the serial number"},
        {"sgtin:0614141.812345.a%23", "character 2 of the serial number"},
        {"sgtin:0614141.812345.a%00", "%00"},
        {"sgtin:0614141.812345.5%", "two hex digits"},
        {"sgtin:0614141.812345.123456789012345678901", "1 to 20 characters, and this has 21"},
        {"giai:061414112345.1234567890123456789", "1 to 18 characters"},
        {"giai:06141.1", "6 to 12 digits, and this has 5"},
        {"sscc:0614141.1234567890.1", "an SSCC is written"},
        {"gid:268435456.1.1", "manager number is a number of at most 268435455"},
        {"gid:1..1", "object class is a number"},
        {"urn:epc:tag:sgtin-96:1.0614141.812345.007", "without leading zeros"},
        {"urn:epc:tag:sgtin-96:8.0614141.812345.7", "filter value, 0 to 7"},
        {"urn:epc:tag:gdti-113:1.0614141.12345.A", "only digits"},
        {"urn:epc:tag:sgtin-64:1.0614141.812345.7", "one of sgtin-96 sgtin-198"},
        {"urn:epc:id:cpi:0614141.5.7", "schemes sgtin sscc"},
        {"urn:epc:idpat:sgtin:0614141.812345.*", "pattern"},
        {"gtin:614141123453.1", "check digit is 3, and its other digits give 2"},
        {"gtin:61414112345.1", "this has 11"},
        {"(00)106141412345678907", "SSCC's check digit"},
        {"(00)10614141234567890", "has 18 digits, and this has 17"},
        {"(8003)106141411234525678", "has a 0 before"},
        {"(8003)00614141123452", "GRAI lacks the serial"},
        {"(8004)06141A15678", "company prefix of 7 digits"},
        {"(01)80614141123458(21)", "(21) is empty"},
        {"(01)80614141123458(21)1(21)2", "both (21) and (21)"},
        {"(01)80614141123458(21)1(00)106141412345678908", "both (01) and (00)"},
        {"(01)80614141123458(254)1", "(254) does not go with (01)"},
        {"(01)80614141123458(21)A(12)B", "write it \\("},
        {"(10)AB", "none of the keys"},
        {"]C1018061414112345", "needs 16 digits"},
        {"https://id.gs1.org/01/80614141123458/21/32a/b", "%2F"},
        {"https://id.gs1.org/01/80614141123458/21/a/b/c", "%2F"},
        {"https://id.gs1.org/01/80614141123458", "lacks the serial"},
    };
    struct error error;
    struct bits epc;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(gs1_parse_epc(cases[i][0], &seven, &epc, &error), cases[i][1]);
}

TEST(bits_that_break_a_coding_have_no_uri)
{
    static const char *const cases[][2] = {
        {"x307C257BF7194E4000001A85", "partition is 7"},
        {"x3077FFFFFFFFFFC000001A85", "more than 7 digits"},
        {"xE28068900000500317156075", "header, E2,"},
        {"x3074257BF7194E4000001A850000", "28 hex digits, instead of 24"},
        {"x3174257BF4499602D2000001", "not all zero"},
        {"x3674257BF6B7A659B2C2BF100000000000000000000000010000", "not all zero"},
        {"x3674257BF6B7A659B2C2BF100000000000000000000000000001", "not all zero"},
        {"x3674257BF6B7A640000000000000000000000000000000000000", "this has 0"},
        {"x3674257BF6B7A645000000000000000000000000000000000000", "not one of GS1's"},
        {"x3A74F4E4E7039A000000000000010000", "lacks the 1"},
    };
    struct error error;
    struct gs1_id id;
    char uri[GS1_URI_SIZE];
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bits epc = bits_of(cases[i][0]);
        assert_refused(gs1_decode(&epc, &id, &error), cases[i][1]);
        assert_false(gs1_uri(&epc, uri));
    }
}

TEST(an_iso_number_is_not_gs1s)
{
    struct identity identity;
    struct bits stored = bits_of("x30003074257BF7194E4000001A85");
    identity_from_stored(&identity, &stored);
    assert_true(identity_gs1_epc(&identity, &stored));
    stored = bits_of("x31003074257BF7194E4000001A85");
    identity_from_stored(&identity, &stored);
    assert_false(identity_gs1_epc(&identity, &stored));
}

TEST(a_class_is_the_bits_before_the_serial)
{
    static const struct {
        const char *text, *first;
        size_t bits;
    } cases[] = {
        {"0614141.812345", "3034257BF7194E4", 58},
        {"urn:epc:idpat:sgtin:0614141.812345.*", "3034257BF7194E4", 58},
        {"urn:epc:tag:sgtin-96:3.0614141.812345", "3074257BF7194E4", 58},
        {"80614141123458", "3034257BF7194E4", 58},
        {"https://id.gs1.org/01/80614141123458", "3034257BF7194E4", 58},
        {"(414)0614141123452", "3214257BF46072", 55},
        {"giai:0614141", "3414257BF4", 38},
        {"gid:31415.271828", "350007AB70425D4", 60},
    };
    struct error error;
    struct bits start;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_ok(gs1_parse_class(cases[i].text, &seven, &start, &error));
        assert_string_equal(hex_of(&start), cases[i].first);
        assert_int_equal(start.count, cases[i].bits);
    }
    assert_refused(gs1_parse_class("gtin:80614141123458.1", &seven, &start, &error), "leave out");
    assert_refused(gs1_parse_class("sscc:0614141.1234567890", &seven, &start, &error), "no serial");
    assert_refused(gs1_parse_class("urn:epc:tag:sgtin-198:1.0614141.812345", &none, &start, &error),
                   "96 bits");
}

static void draw(struct rng *rng, const char *alphabet, size_t count, char *text)
{
    for (size_t i = 0; i < count; i++)
        text[i] = alphabet[rng_below(rng, (uint32_t)strlen(alphabet))];
    text[count] = '\0';
}

static void draw_integer(struct rng *rng, unsigned most_bits, char text[GS1_PART_SIZE])
{
    unsigned long long value = rng_next(rng) >> (63 - rng_below(rng, most_bits));
    snprintf(text, GS1_PART_SIZE, "%llu", value);
}

/* Brackets, digits and dots come often, since they are what the forms could misread. */
static struct gs1_id random_id(struct rng *rng, const struct gs1_coding *coding)
{
    static const char *const alphabets[] = {"()12", "0.%2F", "!\"%&'()*+,-./:;<=>?_09AZaz"};
    const struct gs1_scheme *scheme = coding->scheme;
    struct gs1_id id = {.scheme = scheme, .coding = coding};
    size_t prefix = GS1_LEAST_PREFIX + rng_below(rng, 7);
    if (scheme->key) {
        id.filter = rng_below(rng, 8);
        draw(rng, GS1_DIGITS, prefix, id.company);
        draw(rng, GS1_DIGITS, scheme->digits ? scheme->digits - prefix : 0, id.reference);
    } else {
        draw_integer(rng, 28, id.company);
        draw_integer(rng, 24, id.reference);
    }
    uint32_t most = scheme->most_serial - (scheme->reference ? 0 : (uint32_t)prefix);
    if (coding->serial == GS1_SERIAL_INTEGER)
        draw_integer(rng, coding->bits - (unsigned)gs1_serial_start(&id), id.serial);
    else if (coding->serial != GS1_SERIAL_NONE)
        draw(rng, coding->serial == GS1_SERIAL_TEXT ? alphabets[rng_below(rng, 3)] : GS1_DIGITS,
             1 + rng_below(rng, most), id.serial);
    return id;
}

/* A form that names no coding may come back in a shorter one, but as the same thing. */
TEST(random_epcs_come_back_from_every_form)
{
    struct rng rng = {1};
    struct error error;
    for (const struct gs1_coding *coding = gs1_codings; coding->name; coding++) {
        for (int i = 0; i < 500; i++) {
            struct gs1_id id = random_id(&rng, coding);
            struct gs1_hints hints = {(unsigned)strlen(id.company), true, id.filter, NULL};
            struct gs1_id again;
            struct bits epc;
            char forms[FORMS][GS1_URI_SIZE];
            assert_ok(gs1_encode(&id, &epc, &error));
            assert_ok(gs1_decode(&epc, &again, &error));
            assert_string_equal(again.company, id.company);
            assert_string_equal(again.reference, id.reference);
            assert_string_equal(again.serial, id.serial);
            write_forms(&epc, forms);
            for (enum form from = 0; from < FORMS && forms[from][0]; from++) {
                enum form to = from <= TAG_URI || coding->bits == 96 ? HEX : URI;
                assert_string_equal(converted(forms[from], &hints, to), forms[to]);
            }
        }
    }
}

TEST(no_two_bit_strings_share_a_tag_uri)
{
    struct rng rng = {2};
    struct error error;
    for (const struct gs1_coding *coding = gs1_codings; coding->name; coding++) {
        int valid = 0;
        for (int i = 0; i < 500; i++) {
            struct gs1_id id = random_id(&rng, coding);
            struct bits epc;
            char forms[FORMS][GS1_URI_SIZE];
            assert_ok(gs1_encode(&id, &epc, &error));
            size_t bit = rng_below(&rng, (uint32_t)epc.count);
            bits_set(&epc, bit, !bits_get(&epc, bit));
            if (gs1_decode(&epc, &id, &error) != STATUS_OK)
                continue;
            valid++;
            write_forms(&epc, forms);
            assert_string_equal(converted(forms[TAG_URI], &none, HEX), forms[HEX]);
        }
        assert_between(valid, 100, 499);
    }
}

TEST(the_check_digit_catches_every_single_mistyped_digit)
{
    struct error error;
    struct bits epc;
    for (size_t at = 0; at < 14; at++) {
        for (int step = 1; step < 10; step++) {
            char gtin[] = "80614141123458";
            gtin[at] = (char)('0' + (gtin[at] - '0' + step) % 10);
            assert_refused(gs1_parse_epc(text_of("gtin:%s.1", gtin), &seven, &epc, &error),
                           "check digit");
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_standards_examples_convert_every_way),
        cmocka_unit_test(gdti_113_is_read_and_is_written_only_by_name),
        cmocka_unit_test(values_as_people_and_scanners_give_them),
        cmocka_unit_test(each_form_has_its_own_escapes),
        cmocka_unit_test(a_gtin_takes_its_serial_from_the_hints),
        cmocka_unit_test(bare_digits_are_hex_until_a_hint_casts_doubt),
        cmocka_unit_test(a_refusal_names_its_cause),
        cmocka_unit_test(bits_that_break_a_coding_have_no_uri),
        cmocka_unit_test(an_iso_number_is_not_gs1s),
        cmocka_unit_test(a_class_is_the_bits_before_the_serial),
        cmocka_unit_test(random_epcs_come_back_from_every_form),
        cmocka_unit_test(no_two_bit_strings_share_a_tag_uri),
        cmocka_unit_test(the_check_digit_catches_every_single_mistyped_digit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
