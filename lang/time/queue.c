#include "lang/time/queue.h"

#include <stdbool.h>
#include <stddef.h>

static bool precedes(const QueueNode *a, const QueueNode *b)
{
    if (a->key != b->key) {
        return a->key < b->key;
    }
    return a->order != b->order ? a->order < b->order : a->serial < b->serial;
}

static inline QueueNode *adopt(QueueNode *parent, QueueNode *child)
{
    child->previous = parent;
    child->next = parent->child;
    if (child->next) {
        child->next->previous = child;
    }
    parent->child = child;
    return parent;
}

static inline QueueNode *meld(QueueNode *a, QueueNode *b)
{
    if (!a || !b) {
        return a ? a : b;
    }
    QueueNode *const first = precedes(b, a) ? b : a;
    return adopt(first, first == a ? b : a);
}

static QueueNode *meld_siblings(QueueNode *sibling)
{
    QueueNode *pairs = NULL;
    while (sibling) {
        QueueNode *const second = sibling->next;
        QueueNode *const rest = second ? second->next : NULL;
        QueueNode *const pair = meld(sibling, second);
        pair->next = pairs;
        pairs = pair;
        sibling = rest;
    }
    QueueNode *root = NULL;
    while (pairs) {
        QueueNode *const rest = pairs->next;
        root = meld(root, pairs);
        pairs = rest;
    }
    return root;
}

void queue_add(Queue *queue, QueueNode *node)
{
    node->child = NULL;
    // Nodes that come in order, as loops of one period do, form a chain that is free to take apart.
    if (queue->latest && !precedes(node, queue->latest)) {
        adopt(queue->latest, node);
    } else {
        queue->first = meld(queue->first, node);
    }
    queue->latest = node;
}

void queue_remove(Queue *queue, QueueNode *node)
{
    if (queue->latest == node) {
        queue->latest = NULL;
    }
    if (node == queue->first) {
        queue->first = meld_siblings(node->child);
        return;
    }
    if (node->previous->child == node) {
        node->previous->child = node->next;
    } else {
        node->previous->next = node->next;
    }
    if (node->next) {
        node->next->previous = node->previous;
    }
    queue->first = meld(queue->first, meld_siblings(node->child));
}
