#include "reader/checklist.h"

#include <string.h>

#include "base/numeric.h"
#include "reader/attest.h"

enum { FIRST_BATCH = 8, MOST_BATCH = ATTEST_MOST, MOST_BROKEN_BATCHES = 4 };
enum { UMI_POINTER = PC_POINTER + 5, FILTER_POINTER = EPC_POINTER + 8, FILTER_BITS = 3 };

/* A form may miss this often, and so much more for each tag that it finds: about what a tree search
 * would have cost that tag. */
enum { FREE_MISSES = 24, MISSES_PER_HIT = 12 };

/* EPCs that share all but an SGTIN-96's serial are one product's, and likely to be of one form. */
enum { SERIAL_MASK_OF_WORD_3 = 0x003F, PRODUCT_SLOTS = 1024 };

struct form {
    bool umi;
    unsigned filter; /* LISTED_FILTERS: for the EPCs that have their own */
    size_t hits, misses;
};

struct question {
    const struct listed_epc *epc;
    uint32_t tried;    /* a bit for each form */
    struct form *form; /* that is being tried; NULL if none is left */
};

struct asking {
    const struct tree_search_setup *search;
    size_t form_count, count;
    struct form forms[2 * (LISTED_FILTERS + 1)];
    const struct form *of_product[PRODUCT_SLOTS]; /* the last that has answered */
    struct attest_setup attest;
    struct question batch[MOST_BATCH];
    struct answer answers[MOST_BATCH];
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

static const struct form **product_of(struct asking *asking, const struct listed_epc *epc)
{
    const uint16_t *words = epc->words;
    uint16_t product[] = {words[0], words[1], words[2],
                          words[3] & (uint16_t)~SERIAL_MASK_OF_WORD_3};
    return &asking->of_product[taglist_hash(product, COUNT_OF(product)) % PRODUCT_SLOTS];
}

static struct identity fill_in(const struct question *question)
{
    struct identity identity = checklist_identity(question->epc, question->form->filter);
    identity.pc |= question->form->umi ? PC_UMI : 0;
    return identity;
}

static bool is_worth_trying(const struct form *form)
{
    return form->misses < FREE_MISSES + MISSES_PER_HIT * form->hits;
}

/* False if no question has a form left. */
static bool choose_forms(struct asking *asking)
{
    bool any = false;
    for (struct question *question = asking->batch; question < asking->batch + asking->count;
         question++) {
        const struct form *likely = *product_of(asking, question->epc);
        struct form *best = NULL;
        for (size_t i = 0; i < asking->form_count; i++) {
            struct form *form = &asking->forms[i];
            if (!(question->tried >> i & 1) && is_worth_trying(form) &&
                question->epc->any_filter == (form->filter < LISTED_FILTERS) &&
                (!best || form == likely || (best != likely && form->hits > best->hits)))
                best = form;
        }
        question->form = best;
        question->tried |= best ? 1U << (best - asking->forms) : 0;
        any |= best != NULL;
    }
    return any;
}

/* A tag is marked in S0, which it forgets with its power. One that kept a mark through a fade, as
 * it does in SL, would answer the first Query that it heard again. One with power would have to
 * miss two Selects. Zeros are not asked for, since a read-protected tag shows them too. */
static bool select_listed(void *context, size_t index)
{
    const struct asking *asking = context;
    const struct tree_search_setup *search = asking->search;
    if (!asking->batch[index].form || search->halted(search->context))
        return false;
    struct identity identity = fill_in(&asking->batch[index]);
    if (identity_is_zeros(&identity) || taglist_has(search->known, &identity))
        return false;
    prober_send(search->prober, &asking->attest.nobody);
    filter_mark_epc(prober_sink(search->prober), SCRATCH_SESSION, &identity);
    return true;
}

/* An answer is taken for a tag that has never been heard, so it must not come from one that has
 * lost a Select in a break, or from anything that answers when nobody is asked. */
static bool probe(struct asking *asking)
{
    struct prober *prober = asking->search->prober;
    struct answer control;
    unsigned realignments = prober->station->counts.realignments;
    filters_send(asking->search->filters, prober_lone_sink(prober), SELECT_TARGET_SL, false);
    prober_send(prober, &asking->attest.nobody);
    prober_ask(prober, asking->attest.flag, &control);
    attest(&asking->attest, asking->count, asking->answers);
    return station_has_held(prober->station, realignments) && !control.heard;
}

static void try_forms(struct asking *asking)
{
    const struct tree_search_setup *search = asking->search;
    bool trusted = false;
    for (int tries = 0; tries < MOST_BROKEN_BATCHES && !trusted; tries++)
        trusted = probe(asking);
    for (struct question *question = asking->batch; question < asking->batch + asking->count;
         question++) {
        if (!question->form)
            continue;
        struct identity identity = fill_in(question);
        const struct answer *answer = &asking->answers[question - asking->batch];
        bool known = taglist_has(search->known, &identity);
        if (!known && !(trusted && answer->clear)) {
            question->form->misses++;
            continue;
        }
        if (!known) {
            search->found(search->context, &identity, answer);
            *product_of(asking, question->epc) = question->form;
        }
        question->form->hits++;
        question->tried = UINT32_MAX;
    }
}

/* A form that suits no entry is never given up, so this goes by those that have been tried. */
static bool has_forms_left(const struct asking *asking)
{
    for (const struct form *form = asking->forms; form < asking->forms + asking->form_count; form++)
        if (form->hits + form->misses > 0 && is_worth_trying(form))
            return true;
    return false;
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
    struct asking asking = {
        .search = search,
        .attest = {.prober = search->prober,
                   .flag = {SCRATCH_SESSION, TARGET_B},
                   .nobody = filter_select_all(SCRATCH_SESSION, ACTION_ASSERT_KEEP),
                   .select = select_listed,
                   .context = &asking},
    };
    if (list->count == 0)
        return;
    find_forms(&asking);
    size_t stride = stride_for(list->count);
    for (size_t done = 0, at = 0; done < list->count; done += asking.count) {
        asking.count = min_size(list->count - done, min_size(FIRST_BATCH + done, MOST_BATCH));
        for (size_t i = 0; i < asking.count; i++, at = (at + stride) % list->count)
            asking.batch[i] = (struct question){.epc = &list->epcs[at]};
        while (!search->halted(search->context) && choose_forms(&asking))
            try_forms(&asking);
        if (!has_forms_left(&asking) || search->halted(search->context))
            return;
    }
}
