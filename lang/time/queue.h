// A priority queue whose nodes live in their owners (a pairing heap): constant time to add,
// amortised logarithmic time to remove. Thread: any one.
#ifndef COLLA_LANG_TIME_QUEUE_H
#define COLLA_LANG_TIME_QUEUE_H

#include <stdint.h>

// The least key comes first, then the least order, then the least serial.
typedef struct QueueNode {
    struct QueueNode *child;
    struct QueueNode *next;
    struct QueueNode *previous; // the parent, for a first child
    double key;
    uint64_t serial;
    uint32_t order;
} QueueNode;

// A zeroed Queue is empty.
typedef struct Queue {
    QueueNode *first;
    QueueNode *latest; // the last one added, while it is there
} Queue;

void queue_add(Queue *queue, QueueNode *node);
void queue_remove(Queue *queue, QueueNode *node);

#endif
