/* Keeps the marks in the tags true to the list of articles.
 *
 * A tag loses its marks after two seconds without power, so before an alarm they are renewed in the
 * articles that may have slept. A tag may also come with a mark, from another reader or an earlier
 * visit, so they are cleared and set anew in turn, for one range of StoredCRCs at a time.
 *
 * An article without a serial number shares its name with any copy of it. While it is awake its
 * mark is left alone, being all that tells the two apart. */
#ifndef SDRFID_GATE_MARKS_H
#define SDRFID_GATE_MARKS_H

#include "gate/article.h"
#include "gate/poll.h"

/* A tag may lose its marks after two seconds. */
#define MARKS_LAST_S 1.5

struct audit {
    unsigned range;
    double due_s;
};

/* Gives an article the marks of its state, or takes them away. */
void marks_give(struct asker *asker, struct article *article);
void marks_take(struct asker *asker, const struct name *name);
void marks_take_one(struct asker *asker, enum gate_flag mark, const struct name *name);

/* Takes a mark from the tags whose CRC starts so, and gives it back to the articles. */
void marks_rebuild(struct asker *asker, struct articles *articles, enum gate_flag mark,
                   unsigned prefix, unsigned width);

/* Gives both marks to every tag that has power now. */
void marks_excuse_all(struct asker *asker, struct articles *articles);

/* After a time in which the tags may all have been without power. */
void marks_doubt_all(const struct asker *asker, struct articles *articles);

bool marks_are_in_doubt(const struct asker *asker, const struct article *article);

/* After a hop, for the sleepers that the new channel may have woken. */
void marks_greet(struct asker *asker, struct articles *articles);

/* For the poll that follows. Where there are many to renew, that is done only if `needed`. */
enum poll_marks marks_renew(struct asker *asker, const struct articles *articles,
                            enum gate_flag mark, bool needed);

/* Does the next range, and returns true, if that is due. */
bool marks_audit(struct asker *asker, struct articles *articles, enum gate_flag mark,
                 struct audit *audit);

#endif
