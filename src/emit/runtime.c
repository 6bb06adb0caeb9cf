/* The runtime of a compiled program: its heap, its stack, its facts, and printing the answer.
 *
 * Nothing here or in the generated code recurses, so depth costs only memory.
 * Exit status: 0 with an answer, 3 if the program goes wrong, 5 if it cannot go on.
 */

#include <inttypes.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The most memory that the heap, or the stack, may take. */
#ifndef MAX_MIB
#define MAX_MIB 4096
#endif

/* The least number of words that are allocated between two collections. */
#ifndef NURSERY
#define NURSERY 32768
#endif

/* An odd word is an integer of 63 bits, and one that ends in the bits 10 is a float. Any other has
 * a tag in its low half, and in its high half the position of its fields in the heap. */
typedef uint64_t word;

#define TAG(w) ((uint32_t)(w))
#define ADDRESS(w) ((size_t)((word)(w) >> 32))
#define OBJECT(tag, address) ((word)(address) << 32 | (tag))
#define FIELD(w, n) heap[ADDRESS(w) + (n)]
#define IS_INT(w) ((w) & 1)
#define IS_IMMEDIATE(w) ((w) & 3)
#define IS_FLOAT(w) (((w) & 3) == 2 || TAG(w) == TAG_FLOAT)
#define IS_STRING(w) (TAG(w) == TAG_STRING)
#define INT(w) ((int64_t)(word)(w) >> 1)
#define FROM_INT(n) ((word)(n) << 1 | 1)

enum {
    TAG_FRESH = 4,
    TAG_FLOAT = 8, /* one that fits no word: its high half and its low half */
    TAG_MOVED = 12,
    TAG_STRING = 16,    /* its length, where it starts, and its characters */
    TAG_CHARACTERS = 20 /* the capacity, how many are in use, and a word for each */
};
enum { WENT_WRONG = 3, CANNOT_GO_ON = 5 };

/* How a term with some tag is written in the user's syntax. */
enum notation {
    SEQUENCE, /* these four as the literal of a collection, which begins with their name */
    BRANCH,
    MAP_LEAF,
    SET_LEAF,
    PLAIN,    /* its name, then its parts */
    INFIX,    /* its name between its two parts */
    POSTFIX,  /* its part, then its name */
    THROUGH,  /* as its one part */
    VARIABLE, /* as what its index finds in the environment */
    CODE      /* as the program that it was compiled from */
};

/* One argument of a term as the user sees it. */
struct part {
    int field;
    int environment; /* the field that gives its variables their values, or -1 */
    int binders;
};

struct symbol {
    const char *name;
    const char *own_name; /* of an instruction */
    unsigned fields;
    enum notation notation;
    unsigned first_part, parts;
    int rank; /* its place among the declarations */
};

/* What the generated code defines. */
extern const struct symbol symbols[]; /* by a quarter of the tag */
extern const struct part parts[];
extern const word constants[]; /* the bottom of the heap, which never moves */
extern const size_t constant_count;
extern const word sources[][2]; /* code and its program, sorted by the code */
extern const size_t source_count;
extern const char binder_stem[], name_stem[];
extern const char *const numeric_names[]; /* the constants that are spelt like numbers, and NULL */
extern const uint32_t final_focus;       /* the tag of the focus that holds an answer, or 0 for any */
extern const uint32_t final_instruction; /* the tag of the instruction that ends the run, or 0 */
void run(void);

/* What `literals.c` defines. */
int compare(word left, word right);
int64_t length(word string);
static void write_literal(word literal);

#define SYMBOL(w) (&symbols[TAG(w) >> 2])

/* `run` keeps the first three in registers, and exchanges them only round a call that needs them. */
struct {
    word *heap;
    size_t top;
    word *sp;
    size_t limit, capacity;
    word *stack, *stack_end;
    word *facts; /* the unordered atoms, with 0 in a free place */
    size_t fact_count, fact_capacity;
    size_t names;
} m;

#define WITH_STATE(call) (m.top = top, m.sp = sp, (call), heap = m.heap, top = m.top, sp = m.sp)
#define STACK_ROOM(n) (sp = m.stack_end - sp < (n) ? grow_stack(sp, (n)) : sp)

#define NEEDS_SEARCH "the next step needs a search, as when two rules apply; `ordlog query` does one"

_Noreturn void give_up(const char *reason) {
    fprintf(stderr, "stopped: %s\n", reason);
    exit(CANNOT_GO_ON);
}

static void *resize(void *block, size_t count, size_t size) {
    if (count > UINT32_MAX || (uint64_t)count * size >> 20 > MAX_MIB) {
        give_up("the program needs more memory than MAX_MIB allows");
    }
    block = realloc(block, count * size);
    if (!block) {
        give_up("out of memory");
    }
    return block;
}

/* Makes sure that an array has room for one more than `count` items. */
#define RESERVE(array, count, capacity) \
    ((array) = (count) < (capacity)     \
                   ? (array)            \
                   : resize((array), (capacity) = 2 * (count) + 64, sizeof *(array)))

word *grow_stack(const word *sp, size_t room) {
    size_t height = m.stack ? (size_t)(sp - m.stack) : 0, capacity = 2 * height + room + 1024;
    m.stack = resize(m.stack, capacity, sizeof(word));
    m.stack_end = m.stack + capacity;
    return m.stack + height;
}

static void reserve_heap(size_t end) {
    if (!m.heap || end > m.capacity) {
        m.capacity = end + end / 4;
        m.heap = resize(m.heap, m.capacity, sizeof(word));
    }
}

static size_t field_count(word w) {
    switch (TAG(w)) {
    case TAG_FLOAT: return 2;
    case TAG_STRING: return 3;
    case TAG_CHARACTERS: return 2 + (size_t)INT(m.heap[ADDRESS(w)]);
    default: return IS_IMMEDIATE(w) ? 0 : SYMBOL(w)->fields;
    }
}

/* The collector copies what the stack and the facts reach, and then copies it back in one piece. */
static word *survivors;
static size_t survivor_count, survivor_capacity;

static word forward(word w) {
    if (IS_IMMEDIATE(w) || TAG(w) == TAG_FRESH || ADDRESS(w) < constant_count) {
        return w;
    }
    word *fields = m.heap + ADDRESS(w);
    if (TAG(fields[0]) != TAG_MOVED) {
        size_t count = field_count(w), address = constant_count + survivor_count;
        for (size_t i = 0; i < count; i++) {
            survivors[survivor_count++] = fields[i];
        }
        fields[0] = OBJECT(TAG_MOVED, address);
    }
    return OBJECT(TAG(w), ADDRESS(fields[0]));
}

/* Frees the garbage, and leaves room for at least `room` words. */
void collect(size_t room) {
    if (m.top > survivor_capacity) {
        survivor_capacity = m.top;
        survivors = resize(survivors, survivor_capacity, sizeof(word));
    }
    survivor_count = 0;
    for (word *root = m.stack; root < m.sp; root++) {
        *root = forward(*root);
    }
    for (size_t i = 0; i < m.fact_count; i++) {
        m.facts[i] = forward(m.facts[i]);
    }
    for (size_t i = 0; i < survivor_count; i++) {
        survivors[i] = forward(survivors[i]);
    }
    memcpy(m.heap + constant_count, survivors, survivor_count * sizeof(word));
    m.top = constant_count + survivor_count;
    /* The work of one collection is paid for by as much allocation before the next. */
    m.limit = m.top + room + NURSERY + survivor_count + (size_t)(m.sp - m.stack) + m.fact_count;
    reserve_heap(m.limit);
}

/* Past this many nodes, sharing may hide an exponential tree, so `equal` remembers its pairs. */
enum { PLAINLY_COMPARED = 1 << 14 };

/* Pairs of addresses, in a table with open addressing. */
struct pairs {
    uint64_t *slots;
    size_t count, capacity;
};

/* Adds a pair, and tells whether it is new. */
static int remember(struct pairs *seen, uint64_t pair) {
    if (2 * seen->count >= seen->capacity) {
        struct pairs larger = {NULL, 0, seen->capacity ? 2 * seen->capacity : 1024};
        larger.slots = resize(NULL, larger.capacity, sizeof pair);
        memset(larger.slots, 0, larger.capacity * sizeof pair);
        for (size_t i = 0; i < seen->capacity; i++) {
            (void)(seen->slots[i] && remember(&larger, seen->slots[i]));
        }
        free(seen->slots);
        *seen = larger;
    }
    size_t at = (size_t)(pair * 0x9e3779b97f4a7c15u >> 32) & (seen->capacity - 1);
    for (; seen->slots[at]; at = (at + 1) & (seen->capacity - 1)) {
        if (seen->slots[at] == pair) {
            return 0;
        }
    }
    seen->slots[at] = pair;
    seen->count++;
    return 1;
}

int equal(word left, word right) {
    static word(*pending)[2];
    static size_t capacity;
    struct pairs seen = {NULL, 0, 0};
    int holds = 1;
    for (size_t count = 0, visited = 0;; count--, left = pending[count][0], right = pending[count][1]) {
        if (left != right) {
            size_t fields = field_count(left);
            if (TAG(left) != TAG(right) || fields == 0) {
                holds = 0;
            } else if (IS_STRING(left)) {
                holds = length(left) == length(right) && compare(left, right) == 0;
            } else if (++visited < PLAINLY_COMPARED || remember(&seen, OBJECT(ADDRESS(right), ADDRESS(left)))) {
                while (fields--) {
                    RESERVE(pending, count, capacity);
                    pending[count][0] = m.heap[ADDRESS(left) + fields];
                    pending[count++][1] = m.heap[ADDRESS(right) + fields];
                }
            }
        }
        if (count == 0 || !holds) {
            free(seen.slots);
            return holds;
        }
    }
}

/* The place of the one fact with this predicate and these arguments, or -1. */
int64_t find(uint32_t predicate, size_t count, const word (*key)[2]) {
    int64_t found = -1;
    for (size_t place = 0; place < m.fact_count; place++) {
        word fact = m.facts[place];
        int matches = TAG(fact) == predicate;
        for (size_t i = 0; matches && i < count; i++) {
            matches = equal(m.heap[ADDRESS(fact) + key[i][0]], key[i][1]);
        }
        if (matches && found >= 0 && !equal(m.facts[found], fact)) {
            give_up("several facts match, so the run has a choice; `ordlog query` searches them");
        }
        found = matches ? (int64_t)place : found;
    }
    return found;
}

void add_fact(word fact, int is_persistent) {
    size_t free_place = m.fact_count;
    for (size_t place = 0; place < m.fact_count; place++) {
        if (is_persistent && equal(m.facts[place], fact)) {
            return;
        }
        free_place = m.facts[place] ? free_place : place;
    }
    RESERVE(m.facts, m.fact_count, m.fact_capacity);
    m.fact_count += free_place == m.fact_count;
    m.facts[free_place] = fact;
}

void use_names(size_t count) {
    if ((m.names += count) > INT32_MAX) {
        give_up("the program has used up its fresh names");
    }
}

/* Some text to write, or else a term. */
struct task {
    const char *text;
    word term, environment;
    size_t depth;  /* the binders that are open round the term */
    size_t locals; /* how many of these come before its environment */
    int binders;   /* those that it opens itself */
    int is_nested;
};

static struct task *tasks;
static size_t task_count, task_capacity;

static void plan(struct task task) {
    RESERVE(tasks, task_count, task_capacity);
    tasks[task_count++] = task;
}

static void plan_text(const char *text) { plan((struct task){.text = text}); }

static struct task part_of(struct task task, unsigned index) {
    const word *heap = m.heap;
    const struct part *part = &parts[SYMBOL(task.term)->first_part + index];
    if (part->environment >= 0) {
        task.environment = FIELD(task.term, (size_t)part->environment);
        task.locals = 0;
    }
    task.term = FIELD(task.term, (size_t)part->field);
    task.binders = part->binders;
    return task;
}

static void plan_part(struct task task, unsigned index) { plan(part_of(task, index)); }

/* In `collections.c`. */
static void write_collection(struct task task);

static void write_variable(struct task task) {
    const word *heap = m.heap;
    size_t index = 0;
    for (word rest = FIELD(task.term, 0); field_count(rest); rest = FIELD(rest, 0)) {
        index++;
    }
    if (index < task.locals) {
        printf("%s%zu", binder_stem, task.depth - index);
        return;
    }
    for (; index > task.locals; index--) {
        task.environment = FIELD(task.environment, 1);
    }
    task.term = FIELD(task.environment, 0);
    plan(task);
}

static int compare_code(const void *code, const void *source) {
    word left = *(const word *)code, right = *(const word *)source;
    return (left > right) - (left < right);
}

/* Code that was made at run time is one instruction, which is written as its constructor. */
static word source_of(word code) {
    const word *source = bsearch(&code, sources, source_count, sizeof *sources, compare_code);
    return source ? source[1] : m.heap[ADDRESS(code)];
}

static void write_application(struct task task, const struct symbol *symbol) {
    task.is_nested = 1;
    if (symbol->notation == PLAIN) {
        for (unsigned index = symbol->parts; index-- > 0;) {
            plan_part(task, index);
            plan_text(" ");
        }
        plan_text(symbol->name);
        return;
    }
    if (symbol->notation == INFIX) {
        plan_part(task, 1);
        plan_text(" ");
    }
    plan_text(symbol->name);
    plan_text(" ");
    plan_part(task, 0);
}

static void write_term(struct task task) {
    const struct symbol *symbol = IS_INT(task.term) || IS_FLOAT(task.term) || IS_STRING(task.term)
                                      ? NULL
                                      : SYMBOL(task.term);
    int is_compound = symbol && symbol->notation <= POSTFIX && symbol->parts > 0;
    if (task.is_nested && (task.binders > 0 || is_compound)) {
        putchar('(');
        plan_text(")");
        task.is_nested = 0;
    }
    for (; task.binders > 0; task.binders--, task.locals++) {
        printf("[%s%zu] ", binder_stem, ++task.depth);
    }
    if (!symbol) {
        write_literal(task.term);
    } else if (TAG(task.term) == TAG_FRESH) {
        printf("%s%zu", name_stem, ADDRESS(task.term) + 1);
    } else if (symbol->notation < PLAIN) {
        write_collection(task);
    } else if (symbol->notation == THROUGH) {
        plan_part(task, 0);
    } else if (symbol->notation == VARIABLE) {
        write_variable(task);
    } else if (symbol->notation == CODE) {
        task.term = source_of(task.term);
        plan(task);
    } else {
        write_application(task, symbol);
    }
}

/* No rule applies to this focus. If the run has ended well, each result is written on a line. */
_Noreturn void finish(word focus) {
    const word *heap = m.heap;
    word code = FIELD(focus, 0), instruction = field_count(code) ? FIELD(code, 0) : 0;
    if (TAG(instruction) != final_instruction || (final_focus && TAG(focus) != final_focus)) {
        fprintf(stderr, "stuck: the program went wrong %s %s\n",
                instruction ? "at the instruction" : "and ended with",
                instruction ? SYMBOL(instruction)->own_name : SYMBOL(focus)->name);
        exit(WENT_WRONG);
    }
    if (SYMBOL(focus)->parts == 0) {
        puts(SYMBOL(focus)->name);
    }
    for (unsigned index = SYMBOL(focus)->parts; index-- > 0;) {
        plan_text("\n");
        plan_part((struct task){.term = focus}, index);
    }
    while (task_count > 0) {
        struct task task = tasks[--task_count];
        if (task.text) {
            fputs(task.text, stdout);
        } else {
            write_term(task);
        }
    }
    if (fflush(stdout) != 0) {
        give_up("the answer could not be written");
    }
    exit(0);
}

int main(void) {
    m.top = constant_count;
    m.limit = m.top + NURSERY;
    reserve_heap(m.limit);
    memcpy(m.heap, constants, constant_count * sizeof(word));
    m.sp = grow_stack(NULL, 0);
    run();
}
