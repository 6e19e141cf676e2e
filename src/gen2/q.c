#include "gen2/q.h"

#include "base/numeric.h"

/* How often the receiver counts two where there are two, and where there are more. */
#define TWO_AS_TWO 0.8
#define MANY_AS_TWO 0.35

/* Where every collision gives a tag, this many more tags to a slot are best. */
#define LOAD_FROM_RECOVERY 0.7

/* The mean number of tags behind each count, at a load of about one tag to a slot. */
static const double tags_behind[] = {0, 1, 2.2, 2.8};

/* So many like slots in a row say that the estimate is far off. */
enum { SURPRISING_RUN = 6 };

static double best_slots(const struct q_plan *plan, double tags)
{
    return fmax(tags, 0.5) / (1 + LOAD_FROM_RECOVERY * square(plan->recovery));
}

static unsigned best_q(const struct q_plan *plan, double tags)
{
    return tags < 1.5 ? 0 : (unsigned)clamp(round(log2(best_slots(plan, tags))), 1, 15);
}

static void draw(struct q_plan *plan, double tags, double variance)
{
    unsigned q = best_q(plan, tags);
    *plan = (struct q_plan){.q = q,
                            .slots_left = (1U << q) - 1,
                            .contenders = fmax(tags, 0.5),
                            .variance = clamp(variance, 0.004, 1),
                            .recovery = plan->recovery,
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
    plan->collisions += occupancy >= OCCUPANCY_TWO;
    plan->seen += tags_behind[occupancy] - read;
    if (occupancy >= OCCUPANCY_TWO)
        plan->recovery += (read - plan->recovery) / 16;
    bool alike =
        occupancy == plan->last || (occupancy >= OCCUPANCY_TWO && plan->last >= OCCUPANCY_TWO);
    plan->run = alike ? plan->run + 1 : 1;
    plan->last = occupancy;
    if (plan->run >= SURPRISING_RUN && occupancy != OCCUPANCY_ONE)
        plan->variance = fmax(plan->variance, 0.3);

    /* A slot's tags are Poisson. A score is the slope of an outcome's log-likelihood. */
    double load = clamp(ldexp(plan->contenders, -(int)plan->q), 0.02, 8);
    double none = exp(-load);
    double two = load * load / 2 * none;
    double many = 1 - none * (1 + load) - two;
    double chance[] = {none, load * none, TWO_AS_TWO * two + MANY_AS_TWO * many,
                       (1 - TWO_AS_TWO) * two + (1 - MANY_AS_TWO) * many};
    double score[] = {-load, 1 - load,
                      two * (TWO_AS_TWO * (2 - load) + MANY_AS_TWO * load) / chance[OCCUPANCY_TWO],
                      two * ((1 - TWO_AS_TWO) * (2 - load) + (1 - MANY_AS_TWO) * load) /
                          chance[OCCUPANCY_MANY]};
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
    double backlog = fmax(plan->contenders - plan->reads, plan->seen);
    double variance = plan->variance * square(plan->contenders / fmax(backlog, 0.5));

    /* A whole frame tells the backlog better than the filter does, unless most of it collided. */
    if (plan->slots_left == 0 && plan->collisions < 0.6 * slots) {
        draw(plan, plan->seen, 0.3 / (plan->collisions + 1));
        return true;
    }
    double misfit = fabs(log(best_slots(plan, plan->contenders) / slots));
    double misfit_anew = fabs(log(ldexp(best_slots(plan, backlog), -(int)best_q(plan, backlog))));
    if (force || plan->slots_left == 0 || misfit > misfit_anew + 0.3) {
        draw(plan, backlog, variance);
        return true;
    }
    plan->slots_left--;
    return false;
}
