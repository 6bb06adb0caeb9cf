/* Integers, floats and strings: what the built-in judgments call, and how each is written.
 *
 * A function that makes a float or a string may grow the heap, but never collects it.
 */

#define REQUIRE(condition) \
    do {                   \
        if (!(condition)) { \
            return 0;      \
        }                  \
    } while (0)

#define AT(w, n) m.heap[ADDRESS(w) + (size_t)(n)]
#define LARGEST_INT (INT64_MAX >> 1)

static word allocate(uint32_t tag, size_t fields) {
    size_t address = m.top;
    reserve_heap(m.top += fields);
    return OBJECT(tag, address);
}

word checked(int64_t n) {
    if (n > LARGEST_INT || n < -LARGEST_INT - 1) {
        give_up("integer overflow: a result needs more than 63 bits; `ordlog query` has no bound");
    }
    return FROM_INT(n);
}

int64_t multiply(int64_t a, int64_t b) {
    int overflows = a != 0 && imaxabs(b) > INT64_MAX / imaxabs(a);
    return INT(checked(overflows ? INT64_MAX : a * b));
}

/* The remainder has the sign of the divisor, so that division rounds down. */
int64_t modulo(int64_t a, int64_t b) {
    int64_t rest = a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

int64_t power(int64_t base, int64_t exponent) {
    int64_t result = exponent & 1 ? base : 1;
    while (exponent >>= 1) {
        base = multiply(base, base);
        result = exponent & 1 ? multiply(result, base) : result;
    }
    return result;
}

int64_t wrap(int64_t width, int64_t n, int is_signed) {
    if (width >= 63) {
        return is_signed || n >= 0 ? n : INT64_MAX;
    }
    int64_t size = INT64_C(1) << width, low = n & (size - 1);
    return is_signed && low >= size / 2 ? low - size : low;
}

int64_t mix(uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
    return (int64_t)((bits ^ bits >> 31) >> 4);
}

/* A bias and a rotation bring two bits of the exponent to the end of the word. */
#define FLOAT_BIAS (UINT64_C(5) << 59)

/* There is one NaN. */
uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return isnan(x) ? UINT64_C(0x7ff8) << 48 : bits;
}

double float_of(word w) {
    uint64_t bits = IS_IMMEDIATE(w) ? (w >> 4 | w << 60) - FLOAT_BIAS : AT(w, 0) >> 1 << 32 | AT(w, 1) >> 1;
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

word from_float(double x) {
    uint64_t bits = bits_of(x), biased = bits + FLOAT_BIAS;
    word w = biased << 4 | biased >> 60;
    if ((w & 3) != 2) {
        w = allocate(TAG_FLOAT, 2);
        AT(w, 0) = FROM_INT(bits >> 32);
        AT(w, 1) = FROM_INT(bits & UINT32_MAX);
    }
    return w;
}

int64_t whole_part(double x) { return x < -0x1p62 || x >= 0x1p62 ? INT64_MAX : (int64_t)x; }

/* Room for any double in full, with every decimal that it can have. */
static char spelling[1400];

/* The shortest digits that read back: as a literal, or else with no exponent and no `.0`. */
const char *spell(double x, int is_literal) {
    if (!isfinite(x)) {
        static const char *const names[][3] = {{"NaN", "inf", "-inf"}, {"+nan.0", "+inf.0", "-inf.0"}};
        return names[is_literal][isnan(x) ? 0 : x > 0 ? 1 : 2];
    }
    char scientific[32], digits[20], *out = spelling;
    int decimals = 0, count = 0;
    do {
        snprintf(scientific, sizeof scientific, "%.*e", decimals, x);
    } while (strtod(scientific, NULL) != x && ++decimals < 17);
    const char *in = scientific;
    for (; *in != 'e'; in++) {
        if (*in == '-') {
            *out++ = '-';
        } else if (*in != '.') {
            digits[count++] = *in;
        }
    }
    int exponent = atoi(in + 1), has_exponent = is_literal && (exponent < -6 || exponent >= 21);
    int point = has_exponent ? 1 : exponent + 1, end = count > point ? count : point + is_literal;
    for (int at = point > 0 ? 0 : point - 1; at < end; at++) {
        if (at == point) {
            *out++ = '.';
        }
        *out++ = at >= 0 && at < count ? digits[at] : '0';
    }
    *out = 0;
    if (has_exponent) {
        snprintf(out, 16, "e%d", exponent);
    }
    return spelling;
}

int64_t length(word string) { return INT(AT(string, 0)); }

static word *characters(word string) { return &AT(AT(string, 2), 2 + INT(AT(string, 1))); }

int64_t character(word string, int64_t at) { return INT(characters(string)[at]); }

static word view(word buffer, int64_t start, int64_t count) {
    word string = allocate(TAG_STRING, 3);
    AT(string, 0) = FROM_INT(count);
    AT(string, 1) = FROM_INT(start);
    AT(string, 2) = buffer;
    return string;
}

/* A string whose characters are still to be written. */
static word blank(int64_t count, int64_t capacity) {
    word buffer = allocate(TAG_CHARACTERS, 2 + (size_t)capacity);
    AT(buffer, 0) = FROM_INT(capacity);
    AT(buffer, 1) = FROM_INT(count);
    for (int64_t i = 0; i < capacity; i++) {
        AT(buffer, 2 + i) = FROM_INT(0);
    }
    return view(buffer, 0, count);
}

word slice(word string, int64_t from, int64_t to) {
    return view(AT(string, 2), INT(AT(string, 1)) + from, to - from);
}

/* A string that ends where its buffer's used part does grows in place, so appending is linear. */
word concatenate(word left, word right) {
    int64_t first = length(left), total = first + length(right), start = INT(AT(left, 1));
    word buffer = AT(left, 2), result;
    if (start + first == INT(AT(buffer, 1)) && start + total <= INT(AT(buffer, 0))) {
        AT(buffer, 1) = FROM_INT(start + total);
        result = view(buffer, start, total);
    } else {
        result = blank(total, total + first / 2);
        memcpy(characters(result), characters(left), (size_t)first * sizeof(word));
    }
    memmove(characters(result) + first, characters(right), (size_t)(total - first) * sizeof(word));
    return result;
}

int compare(word left, word right) {
    int64_t first = length(left), second = length(right);
    const word *a = characters(left), *b = characters(right);
    for (int64_t i = 0; i < first && i < second; i++) {
        if (a[i] != b[i]) {
            return a[i] < b[i] ? -1 : 1;
        }
    }
    return (first > second) - (first < second);
}

/* The first position from `from` on at which `part` occurs, or -1. */
int64_t search(word string, word part, int64_t from) {
    for (; from + length(part) <= length(string); from++) {
        if (!memcmp(characters(string) + from, characters(part), (size_t)length(part) * sizeof(word))) {
            return from;
        }
    }
    return -1;
}

uint64_t hash_string(word string) {
    uint64_t hash = 0;
    for (int64_t i = 0; i < length(string); i++) {
        hash = hash * 0x100000001b3u + (uint64_t)character(string, i) + 1;
    }
    return hash;
}

word of_code(int64_t code) {
    word string = blank(1, 1);
    *characters(string) = FROM_INT(code);
    return string;
}

word of_ascii(const char *text) {
    int64_t count = (int64_t)strlen(text);
    word string = blank(count, count);
    for (int64_t i = 0; i < count; i++) {
        characters(string)[i] = FROM_INT(text[i]);
    }
    return string;
}

/* Puts the alphabet that begins at `to` for the one that begins at `from`. */
word shift_letters(word string, int64_t from, int64_t to) {
    word result = blank(length(string), length(string));
    for (int64_t i = 0; i < length(string); i++) {
        int64_t code = character(string, i);
        characters(result)[i] = FROM_INT(code >= from && code < from + 26 ? code - from + to : code);
    }
    return result;
}

static int is_among(word string, int64_t at, const char *set) {
    int64_t code = at < length(string) ? character(string, at) : 0;
    return code > 0 && code < 128 && strchr(set, (int)code);
}

word trim(word string) {
    const char *blanks = " \t\n\f\r";
    int64_t from = 0, to = length(string);
    while (is_among(string, from, blanks)) {
        from++;
    }
    while (to > from && is_among(string, to - 1, blanks)) {
        to--;
    }
    return slice(string, from, to);
}

word show_int(int64_t n) {
    snprintf(spelling, sizeof spelling, "%" PRId64, n);
    return of_ascii(spelling);
}

word show_fixed(double x, int decimals) {
    snprintf(spelling, sizeof spelling, "%.*f", decimals, x);
    return of_ascii(isfinite(x) ? spelling : spell(x, 0));
}

/* Passes over an optional sign and some digits, and tells whether there were any. */
static int skip_digits(word string, int64_t *at, const char *signs) {
    int64_t first = *at += is_among(string, *at, signs);
    while (is_among(string, *at, "0123456789")) {
        ++*at;
    }
    return *at > first;
}

int read_int(word string, int64_t *n) {
    int64_t end = 0, is_negative = is_among(string, 0, "-");
    REQUIRE(skip_digits(string, &end, "-") && end == length(string));
    *n = 0;
    for (int64_t i = is_negative; i < end; i++) {
        *n = multiply(*n, 10) + (is_negative ? -1 : 1) * (character(string, i) - '0');
    }
    return 1;
}

int read_float(word string, double *x) {
    int64_t at = 0, count = length(string);
    int is_number = skip_digits(string, &at, "-");
    if (is_number && is_among(string, at, ".")) {
        at++;
        is_number = skip_digits(string, &at, "");
    }
    if (is_number && is_among(string, at, "eE")) {
        at++;
        is_number = skip_digits(string, &at, "+-");
    }
    char *text = resize(NULL, (size_t)count + 1, 1);
    for (int64_t i = 0; i < count; i++) {
        int64_t code = character(string, i);
        text[i] = code > 0 && code < 128 ? (char)code : ' ';
    }
    text[count] = 0;
    int is_special = !strcmp(text, "+inf.0") || !strcmp(text, "-inf.0") || !strcmp(text, "+nan.0");
    *x = strtod(text, NULL);
    free(text);
    return is_special || (is_number && at == count);
}

static void write_character(int code) {
    if (code == '"' || code == '\\' || code == '\n' || code == '\t') {
        printf("\\%c", code == '\n' ? 'n' : code == '\t' ? 't' : code);
    } else if (code < 32 || (code >= 127 && code < 160)) {
        printf("\\u{%x}", (unsigned)code);
    } else {
        int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
        putchar(more ? (0xff80 >> more & 0xff) | code >> 6 * more : code);
        while (more--) {
            putchar(0x80 | (code >> 6 * more & 0x3f));
        }
    }
}

/* Writes `spelling`, with the leading zeros that tell it from a constant of that name. */
static void write_numeral(void) {
    char *digits = spelling + (spelling[0] == '-');
    for (const char *const *name = numeric_names; *name; name++) {
        if (!strcmp(*name, spelling) && strlen(spelling) + 1 < sizeof spelling) {
            memmove(digits + 1, digits, strlen(digits) + 1);
            *digits = '0';
        }
    }
    fputs(spelling, stdout);
}

static void write_literal(word literal) {
    if (IS_INT(literal)) {
        snprintf(spelling, sizeof spelling, "%" PRId64, INT(literal));
        write_numeral();
    } else if (IS_FLOAT(literal)) {
        const char *text = spell(float_of(literal), 1);
        memmove(spelling, text, strlen(text) + 1);
        write_numeral();
    } else {
        putchar('"');
        for (int64_t i = 0; i < length(literal); i++) {
            write_character((int)character(literal, i));
        }
        putchar('"');
    }
}
