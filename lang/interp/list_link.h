// Circular lists of tasks, whose links lie in the tasks themselves.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_LIST_LINK_H
#define COLLA_LANG_INTERP_LIST_LINK_H

#include "lang/values/value.h"

// A task's place in a circular list, whose head has no task.
typedef struct ListLink {
    struct ListLink *next;
    struct ListLink *previous;
    Task *task;
} ListLink;

static inline void links_init(ListLink *head)
{
    *head = (ListLink){head, head, NULL};
}

static inline void link_join(ListLink *head, ListLink *link, Task *task)
{
    *link = (ListLink){head, head->previous, task};
    head->previous->next = link;
    head->previous = link;
}

static inline void link_leave(ListLink *link)
{
    if (link->next) {
        link->next->previous = link->previous;
        link->previous->next = link->next;
        link->next = NULL;
    }
}

#endif
