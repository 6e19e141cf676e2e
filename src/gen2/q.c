#include "gen2/q.h"

#include "base/numeric.h"

/* The mean number of tags in a collided slot, at the best load of one tag to a slot. */
#define TAGS_PER_COLLISION 2.39

/* So many like slots in a row say that the estimate is far off. */
enum { SURPRISING_RUN = 6 };

static unsigned best_q(double tags)
{
    return tags < 1.5 ? 0 : (unsigned)clamp(round(log2(tags)), 1, 15);
}

static void draw(struct q_plan *plan, double tags, double variance)
{
    unsigned q = best_q(tags);
    *plan = (struct q_plan){.q = q,
                            .slots_left = (1U << q) - 1,
                            .contenders = fmax(tags, 0.5),
                            .variance = clamp(variance, 0.004, 1),
                            .run = plan->run,
                            .last = plan->last};
}

void q_start(struct q_plan *plan, double expected_tags)
{
    *plan = (struct q_plan){0};
    draw(plan, expected_tags, 1);
}

void q_observe(struct q_plan *plan, enum occupancy occupancy, bool read)
{
    plan->reads += read;
    plan->collisions += occupancy == OCCUPANCY_MANY;
    plan->failures += occupancy == OCCUPANCY_ONE && !read;
    plan->run = occupancy == plan->last ? plan->run + 1 : 1;
    plan->last = occupancy;
    if (plan->run >= SURPRISING_RUN && occupancy != OCCUPANCY_ONE)
        plan->variance = fmax(plan->variance, 0.3);

    /* A slot's tags are Poisson. A score is the slope of an outcome's log-likelihood. */
    double load = clamp(ldexp(plan->contenders, -(int)plan->q), 0.02, 8);
    double none = exp(-load);
    double chance[] = {none, load * none, 1 - none * (1 + load)};
    double score[] = {-load, 1 - load, load * load * none / chance[OCCUPANCY_MANY]};
    double information = 0;
    for (size_t i = 0; i < COUNT_OF(chance); i++)
        information += chance[i] * square(score[i]);
    plan->variance = 1 / (1 / plan->variance + information) + 1e-5;
    plan->contenders *= exp(plan->variance * score[occupancy]);
    plan->contenders = clamp(plan->contenders, 0.5, 1 << 17);
}

bool q_advance(struct q_plan *plan, bool force)
{
    double slots = ldexp(1, (int)plan->q);
    double seen = TAGS_PER_COLLISION * plan->collisions + plan->failures;
    double backlog = fmax(plan->contenders - plan->reads, seen);
    double variance = plan->variance * square(plan->contenders / fmax(backlog, 0.5));

    /* A whole frame tells the backlog better than the filter does, unless most of it collided. */
    if (plan->slots_left == 0 && plan->collisions < 0.6 * slots) {
        draw(plan, seen, 0.3 / (plan->collisions + 1));
        return true;
    }
    double misfit = fabs(log(plan->contenders / slots));
    double misfit_anew = fabs(log(ldexp(fmax(backlog, 0.5), -(int)best_q(backlog))));
    if (force || plan->slots_left == 0 || misfit > misfit_anew + 0.3) {
        draw(plan, backlog, variance);
        return true;
    }
    plan->slots_left--;
    return false;
}
