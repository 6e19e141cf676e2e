/* Whatever parses as a GS1 EPC must come back from each form that is written for it. */
#include "epc/binary.h"
#include "epc/digital_link.h"
#include "epc/element.h"
#include "epc/gs1.h"
#include "epc/urn.h"
#include "fuzz/fuzz.h"

static void require_same_thing(const char *form, const struct gs1_id *id)
{
    struct gs1_hints hints = {.prefix_length = (unsigned)strlen(id->company)};
    struct error error;
    struct bits epc;
    char wanted[GS1_URI_SIZE];
    char found[GS1_URI_SIZE];
    assert_ok(gs1_parse_epc(form, &hints, &epc, &error));
    gs1_identity_uri(id, wanted);
    REQUIRE(gs1_uri(&epc, found) && strcmp(found, wanted) == 0);
}

static void check_forms(const struct bits *epc, bool is_hex)
{
    struct error error;
    struct gs1_id id;
    struct gs1_key key;
    struct bits again;
    char form[GS1_URI_SIZE];
    if (gs1_decode(epc, &id, &error) != STATUS_OK) {
        REQUIRE(is_hex);
        return;
    }
    gs1_tag_uri(&id, form);
    assert_ok(gs1_parse_epc(form, &(struct gs1_hints){0}, &again, &error));
    REQUIRE(bits_equal(epc, &again));
    gs1_identity_uri(&id, form);
    require_same_thing(form, &id);
    if (gs1_key_from_id(&id, &key)) {
        gs1_element_string(&key, form);
        require_same_thing(form, &id);
        gs1_digital_link(&key, form);
        require_same_thing(form, &id);
    }
}

/* A byte for the prefix length, then the value, and then perhaps a tab and a serial. The same bytes
 * also stand for what a tag sends. */
void fuzz_epc(struct input input)
{
    struct gs1_hints hints = {.prefix_length = input_byte(&input) % 16};
    struct error error = {0};
    struct bits epc = {0};
    for (size_t i = 0; i < min_size(input.size, GS1_MOST_BITS / 8); i++)
        bits_append(&epc, input.bytes[i], 8);
    check_forms(&epc, true);

    char *text = strndup((const char *)input.bytes, input.size);
    char *serial = text;
    REQUIRE(text);
    strsep(&serial, "\t");
    hints.serial = serial;
    if (gs1_parse_epc(text, &hints, &epc, &error) == STATUS_OK)
        check_forms(&epc, gs1_is_hex(text, &hints));
    else
        REQUIRE(error.text[0]);
    if (gs1_parse_class(text, &hints, &epc, &error) == STATUS_OK)
        REQUIRE(epc.count <= 64);
    free(text);
}
