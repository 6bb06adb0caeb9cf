/* Writes maps, sets and sequences as their literals, with the keys in order. */

struct entry {
    struct task key, value;
};

/* Literals ascend, and other keys go by their constructors, in the order of declaration. */
static int compare_keys(const void *first, const void *second) {
    static word(*pending)[2];
    static size_t capacity;
    word left = ((const struct entry *)first)->key.term, right = ((const struct entry *)second)->key.term;
    for (size_t count = 0;; count--, left = pending[count][0], right = pending[count][1]) {
        int order = 0;
        if (IS_INT(left) && IS_INT(right)) {
            order = (INT(left) > INT(right)) - (INT(left) < INT(right));
        } else if (IS_FLOAT(left) && IS_FLOAT(right)) {
            int64_t a = (int64_t)bits_of(float_of(left)), b = (int64_t)bits_of(float_of(right));
            order = a < 0 && b < 0 ? (a < b) - (a > b) : (a > b) - (a < b);
        } else if (IS_STRING(left) && IS_STRING(right)) {
            order = compare(left, right);
        } else if (!IS_IMMEDIATE(left | right)) {
            order = SYMBOL(left)->rank - SYMBOL(right)->rank;
            for (size_t at = TAG(left) == TAG(right) ? field_count(left) : 0; at-- > 0;) {
                RESERVE(pending, count, capacity);
                pending[count][0] = AT(left, at);
                pending[count++][1] = AT(right, at);
            }
        }
        if (order || count == 0) {
            return order;
        }
    }
}

static struct task element(struct task sequence, int64_t position) {
    for (; position > 0; position = (position - 1) / 2) {
        sequence = part_of(sequence, position % 2 ? 2 : 3);
    }
    return part_of(sequence, 1);
}

static void plan_entries(struct task trie) {
    static struct entry *entries;
    static size_t capacity;
    size_t count = 0, floor = task_count;
    int has_values = 0;
    for (plan(trie); task_count > floor;) {
        struct task task = tasks[--task_count];
        const struct symbol *symbol = SYMBOL(task.term);
        unsigned size = symbol->parts;
        has_values |= symbol->notation == MAP_LEAF;
        if (symbol->notation == BRANCH) {
            while (size--) {
                plan(part_of(task, size));
            }
        } else if (size > 0) {
            RESERVE(entries, count, capacity);
            entries[count++] = (struct entry){part_of(task, size - 3), part_of(task, size - 2)};
            plan(part_of(task, size - 1));
        }
    }
    qsort(entries, count, sizeof *entries, compare_keys);
    while (count--) {
        if (has_values) {
            plan(entries[count].value);
            plan_text(" ");
        }
        plan(entries[count].key);
        plan_text(" ");
    }
}

static void write_collection(struct task task) {
    task.is_nested = 1;
    if (SYMBOL(task.term)->notation == SEQUENCE) {
        for (int64_t position = INT(part_of(task, 0).term); position-- > 0;) {
            plan(element(task, position));
            plan_text(" ");
        }
    } else {
        plan_entries(task);
    }
    plan_text(SYMBOL(task.term)->name);
}
