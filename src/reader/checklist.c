#include "reader/checklist.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "reader/walk_tid.h"

enum { FIRST_BATCH = 8, MOST_BATCH = 128, MOST_BROKEN_BATCHES = 4 };
enum { UMI_POINTER = PC_POINTER + 5, FILTER_POINTER = EPC_POINTER + 8, FILTER_BITS = 3 };

/* A form may miss this often, and so much more for each tag that it finds: about what a tree search
 * would have cost that tag. */
enum { FREE_MISSES = 24, MISSES_PER_HIT = 12 };

struct form {
    bool umi;
    unsigned filter; /* LISTED_FILTERS: for the EPCs that have their own */
    size_t hits, misses;
};

struct asking {
    const struct tree_search_setup *search;
    size_t form_count, count;
    struct form forms[2 * (LISTED_FILTERS + 1)];
    const struct listed_epc *batch[MOST_BATCH]; /* NULL once it has answered */
};

struct identity checklist_identity(const struct listed_epc *epc, unsigned filter)
{
    struct identity identity = {.pc = (uint16_t)(epc->word_count << PC_LENGTH_SHIFT)};
    memcpy(identity.epc, epc->words, sizeof identity.epc);
    if (epc->any_filter) {
        identity.epc[0] &= (uint16_t) ~((LISTED_FILTERS - 1) << LISTED_FILTER_SHIFT);
        identity.epc[0] |= (uint16_t)(filter << LISTED_FILTER_SHIFT);
    }
    return identity;
}

static void ask_bits(const struct tree_search_setup *search, uint32_t pointer, unsigned value,
                     unsigned count, struct answer *answer)
{
    struct bits mask = {0};
    bits_append(&mask, value, count);
    filter_send_mask(prober_sink(search->prober), SELECT_TARGET_SL, false, BANK_EPC, pointer,
                     &mask);
    prober_ask(search->prober, search->flag, answer);
}

static void find_forms(struct asking *asking)
{
    struct answer umis[2];
    struct answer filters[LISTED_FILTERS + 1] = {[LISTED_FILTERS].heard = true};
    for (unsigned umi = 0; umi < 2; umi++)
        ask_bits(asking->search, UMI_POINTER, umi, 1, &umis[umi]);
    for (unsigned filter = 0; filter < LISTED_FILTERS; filter++)
        ask_bits(asking->search, FILTER_POINTER, filter, FILTER_BITS, &filters[filter]);
    prober_drain(asking->search->prober);
    for (unsigned i = 0; i < COUNT_OF(asking->forms); i++)
        if (umis[i % 2].heard && filters[i / 2].heard)
            asking->forms[asking->form_count++] = (struct form){.umi = i % 2, .filter = i / 2};
}

/* False if the form does not suit the EPC. Zeros are also what a read-protected tag shows. */
static bool fill_in(const struct listed_epc *epc, const struct form *form,
                    struct identity *identity)
{
    if (!epc || epc->any_filter != (form->filter < LISTED_FILTERS))
        return false;
    *identity = checklist_identity(epc, form->filter);
    identity->pc |= form->umi ? PC_UMI : 0;
    return !identity_is_zeros(identity);
}

/* An answer is taken for a tag that has never been heard, so it must not come from one that has
 * lost a Select in a break, or from anything that answers when nobody is asked. */
static bool probe(struct asking *asking, const struct form *form, struct answer *answers)
{
    const struct tree_search_setup *search = asking->search;
    struct prober *prober = search->prober;
    struct command nobody = filter_select_all(SELECT_TARGET_SL, ACTION_DEASSERT_KEEP);
    struct answer control;
    unsigned realignments = prober->station->counts.realignments;
    uint64_t asked = prober->asked;
    for (size_t i = 0; i < asking->count; i++) {
        struct identity identity;
        answers[i] = (struct answer){0};
        if (search->halted(search->context) || !fill_in(asking->batch[i], form, &identity))
            continue;
        walk_select_tag(prober, &identity);
        prober_ask(prober, search->flag, &answers[i]);
    }
    if (prober->asked == asked)
        return true;
    prober_send(prober, &nobody);
    prober_ask(prober, search->flag, &control);
    prober_drain(prober);
    return station_has_held(prober->station, realignments) && !control.heard;
}

static void try_form(struct asking *asking, struct form *form)
{
    struct answer answers[MOST_BATCH];
    bool trusted = false;
    for (int tries = 0; tries < MOST_BROKEN_BATCHES && !trusted; tries++)
        trusted = probe(asking, form, answers);
    for (size_t i = 0; i < asking->count; i++) {
        struct identity identity;
        if (!fill_in(asking->batch[i], form, &identity))
            continue;
        if (trusted && answers[i].clear) {
            asking->search->found(asking->search->context, &identity, &answers[i]);
            asking->batch[i] = NULL;
            form->hits++;
        } else {
            form->misses++;
        }
    }
}

static int by_hits(const void *a, const void *b)
{
    const struct form *first = a;
    const struct form *second = b;
    return (second->hits > first->hits) - (second->hits < first->hits);
}

static void review_forms(struct asking *asking)
{
    size_t kept = 0;
    for (const struct form *form = asking->forms; form < asking->forms + asking->form_count; form++)
        if (form->misses < FREE_MISSES + MISSES_PER_HIT * form->hits)
            asking->forms[kept++] = *form;
    asking->form_count = kept;
    qsort(asking->forms, kept, sizeof *asking->forms, by_hits);
}

/* Steps of this size reach every entry, and spread the first few over the whole list. */
static size_t stride_for(size_t count)
{
    for (size_t stride = (size_t)(0.618 * (double)count) + 1;; stride++) {
        size_t common = count;
        for (size_t rest = stride; rest > 0;) {
            size_t next = common % rest;
            common = rest;
            rest = next;
        }
        if (common == 1)
            return stride;
    }
}

void checklist_ask(const struct checklist *list, const struct tree_search_setup *search)
{
    struct asking asking = {.search = search};
    if (list->count == 0)
        return;
    find_forms(&asking);
    size_t stride = stride_for(list->count);
    for (size_t done = 0, at = 0;
         done < list->count && asking.form_count > 0 && !search->halted(search->context);
         done += asking.count) {
        asking.count = min_size(list->count - done, min_size(FIRST_BATCH + done, MOST_BATCH));
        for (size_t i = 0; i < asking.count; i++, at = (at + stride) % list->count)
            asking.batch[i] = &list->epcs[at];
        for (size_t i = 0; i < asking.form_count; i++)
            try_form(&asking, &asking.forms[i]);
        review_forms(&asking);
    }
}
