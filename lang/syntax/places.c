// Finds the place that a musician names.
#include "lang/limits.h"
#include "lang/syntax/tree.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

// A command asks on the audio thread, where a suggestion must not take long.
enum { MAX_SUGGESTED_LABELS = 2000 };

// In beats of the bar: "beat 2.33" is the second note of a triplet.
static const double SNAP = 0.004;

typedef struct Search {
    const Score *score;
    PlaceWords words;
    double after_beat;
    ScorePosition *found;
    bool has_found;
    uint32_t movement; // of the latest match, and how many matches it has had
    uint32_t pass;
    uint32_t most_passes;
} Search;

static bool refuse(ScorePosition *position, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

static bool refuse(ScorePosition *position, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(position->problem, sizeof position->problem, format, arguments);
    va_end(arguments);
    return false;
}

static int shown_length(Word word)
{
    return word.length < 60 ? (int)word.length : 60;
}

// Matches are offered in the order of the score.
static void offer(Search *search, uint32_t movement, double beat, uint32_t event)
{
    ScorePosition *const found = search->found;
    if (movement != search->movement) {
        found->is_in_several_movements |= search->movement != 0;
        search->movement = movement;
        search->pass = 0;
    }
    if (++search->pass > search->most_passes) {
        search->most_passes = search->pass;
    }
    const bool is_wanted = !search->words.pass || search->words.pass == search->pass;
    if (!search->has_found && is_wanted && beat > search->after_beat + BEAT_TOLERANCE) {
        search->has_found = true;
        found->beat = beat;
        found->event = event;
    }
}

static bool is_in_movement(const Search *search, uint32_t movement)
{
    return !search->words.movement || search->words.movement == movement;
}

// The second half of a split bar 4 may be numbered 4a, and goes by both.
static bool has_number(const Search *search, const ScoreBar *bar)
{
    const Word number = search->words.bar;
    if (!is_in_movement(search, bar->movement) ||
        strncasecmp(bar->number, number.bytes, number.length) != 0) {
        return false;
    }
    const char *const suffix = bar->number + number.length;
    return !suffix[0] || (bar->lead_beats > 0 && isalpha((unsigned char)suffix[0]) && !suffix[1]);
}

static void offer_in_bar(Search *search, const ScoreBar *bar, double offset_beats)
{
    const Score *const score = search->score;
    const double snap_beats = SNAP * metre_unit_beats(bar->metre);
    double beat = bar->beat + fmax(offset_beats, 0);
    const uint32_t near = score_find_beat(score, beat - snap_beats);
    if (near != NO_EVENT && score->events[near].beat <= beat + snap_beats &&
        score->events[near].beat > bar->beat + BEAT_TOLERANCE &&
        score->events[near].beat < bar->beat + bar->length_beats - BEAT_TOLERANCE) {
        beat = score->events[near].beat;
    }
    const bool opens = beat == bar->beat && bar->event != NO_EVENT;
    offer(search, bar->movement, beat, opens ? bar->event : score_find_beat(score, beat));
}

static bool refuse_bar(const Search *search)
{
    const Score *const score = search->score;
    const Word number = search->words.bar;
    const ScoreBar *lowest = NULL;
    const ScoreBar *highest = NULL;
    for (const ScoreBar *bar = score->bars; bar < score->bars + score->bar_count; ++bar) {
        if (is_in_movement(search, bar->movement)) {
            lowest = lowest ? lowest : bar;
            if (!highest || strtol(bar->number, NULL, 10) >= strtol(highest->number, NULL, 10)) {
                highest = bar;
            }
        }
    }
    return refuse(search->found, "there is no bar %.*s: the bars%s go from %.24s to %.24s",
                  shown_length(number), number.bytes,
                  search->words.movement ? " of that movement" : "", lowest ? lowest->number : "",
                  highest ? highest->number : "");
}

static bool search_bars(Search *search)
{
    const ScoreBar *const bars = search->score->bars;
    const ScoreBar *const end = bars + search->score->bar_count;
    const double passed = isnan(search->words.beat) ? 0 : search->words.beat - 1;
    bool exists = false;
    double first = INFINITY;
    double last = 0;
    for (const ScoreBar *bar = bars; bar < end; ++bar) {
        if (has_number(search, bar)) {
            const double unit_beats = metre_unit_beats(bar->metre);
            const double offset_beats = passed * unit_beats - bar->lead_beats;
            if (offset_beats > -SNAP * unit_beats &&
                offset_beats < bar->length_beats - BEAT_TOLERANCE) {
                offer_in_bar(search, bar, offset_beats);
            }
            exists = true;
            first = fmin(first, 1 + floor(bar->lead_beats / unit_beats + 1e-6));
            last = fmax(last, ceil((bar->lead_beats + bar->length_beats) / unit_beats - 1e-6));
        }
    }
    if (!exists) {
        return refuse_bar(search);
    }
    if (search->most_passes) {
        return true;
    }
    if (!isnan(search->words.beat)) {
        return refuse(search->found, "bar %.*s has no such beat: its beats go from %.0f to %.0f",
                      shown_length(search->words.bar), search->words.bar.bytes, first, last);
    }
    // A pick-up has no first beat.
    for (const ScoreBar *bar = bars; bar < end; ++bar) {
        if (has_number(search, bar)) {
            offer_in_bar(search, bar, 0);
        }
    }
    return true;
}

static bool refuse_label(const Search *search, const char *text)
{
    const Score *const score = search->score;
    Suggestion label = {.wanted = text};
    for (uint32_t i = 0, count = 0; i < score->event_count && count < MAX_SUGGESTED_LABELS; ++i) {
        for (uint32_t j = 0; j < score->events[i].label_count; ++j, ++count) {
            suggestion_offer(&label, score->events[i].labels[j]);
        }
    }
    search->found->is_unknown_label = true;
    search->found->near_label = label.best;
    if (label.best) {
        return refuse(search->found, "the score has no such label; did you mean %.100s?",
                      label.best);
    }
    return refuse(search->found, "the score has no such label%s",
                  score->bar_count ? "; a bar is written as \"bar 17\" or \"bar 17 beat 3\"" : "");
}

static bool has_label(const WrittenEvent *event, Word name, bool may_have_suffix)
{
    for (uint32_t i = 0; i < event->label_count; ++i) {
        const char *const label = event->labels[i];
        if (strncmp(label, name.bytes, name.length) == 0 &&
            (!label[name.length] || (may_have_suffix && label_stem_length(label) == name.length))) {
            return true;
        }
    }
    return false;
}

// A label comes again as a pass only in the same printed bar.
static bool search_labels(Search *search, const char *text)
{
    const Score *const score = search->score;
    const Word name = search->words.label;
    const Name *const known = name_find(&score->names, name.bytes, name.length);
    if (!known || !known->event) {
        return refuse_label(search, text);
    }
    const ScoreBar *first = NULL;
    for (uint32_t i = known->event - 1; i < score->event_count; ++i) {
        const WrittenEvent *const event = &score->events[i];
        if (!has_label(event, name, score->bar_count > 0)) {
            continue;
        }
        const ScoreBar *const bar = bars_find(score->bars, score->bar_count, event->beat);
        if (bar && (!first || first->movement != bar->movement)) {
            first = bar;
        }
        const uint32_t movement = bar ? bar->movement : 1;
        if (is_in_movement(search, movement) && (!bar || !strcmp(bar->number, first->number))) {
            offer(search, movement, event->beat, i);
        }
    }
    search->found->is_label = true;
    return search->most_passes || refuse(search->found, "that movement has no such label");
}

static bool search_movement(Search *search)
{
    const ScoreBar *bar = search->score->bars;
    while (!is_in_movement(search, bar->movement)) {
        ++bar;
    }
    offer_in_bar(search, bar, 0);
    return true;
}

static bool search_beat(Search *search)
{
    const double beat = search->words.beat;
    if (beat > score_length_beats(search->score) + BEAT_TOLERANCE) {
        return refuse(search->found, "the score has no event at or after that beat: it ends at %g",
                      score_length_beats(search->score));
    }
    offer(search, 1, beat, score_find_beat(search->score, beat));
    return true;
}

static bool has_movement(const Search *search)
{
    const Score *const score = search->score;
    for (uint32_t i = 0; i < score->bar_count; ++i) {
        if (is_in_movement(search, score->bars[i].movement)) {
            return true;
        }
    }
    if (score->bar_count) {
        return refuse(search->found, "there is no movement %u: the last is %u",
                      search->words.movement, score->movement_count);
    }
    return refuse(search->found,
                  "the score has no bars: write `@bar 1 in 4/4` above its first event");
}

static bool search_words(Search *search, const char *text)
{
    const PlaceWords *const words = &search->words;
    const bool has_beat = !isnan(words->beat);
    const bool is_garbled = words->label.length
                                ? words->bar.length || has_beat
                                : !words->bar.length && has_beat == (words->movement > 0);
    if (is_garbled) {
        return refuse(search->found,
                      "this is no place: write a label, a beat, or such as \"bar 17\", "
                      "\"bar 17 beat 3 pass 2\" or \"movement 2 bar 5\"");
    }
    if ((words->bar.length || words->movement) && !has_movement(search)) {
        return false;
    }
    if (words->label.length) {
        return search_labels(search, text);
    }
    if (words->bar.length) {
        return search_bars(search);
    }
    return has_beat ? search_beat(search) : search_movement(search);
}

bool score_find_place(const Score *score, const char *text, double after_beat,
                      ScorePosition *position)
{
    *position = (ScorePosition){.event = NO_EVENT};
    Search search = {
        .score = score, .words.beat = NAN, .after_beat = after_beat, .found = position};
    const Word whole = {text, strlen(text)};
    if (score_find_label(score, text) != NO_EVENT) {
        search.words.label = whole;
    } else if (isnan(search.words.beat = place_read_beat(whole))) {
        search.words = place_read(text);
    }
    if (!search_words(&search, text)) {
        return false;
    }
    if (search.has_found) {
        return true;
    }
    if (search.words.pass > search.most_passes) {
        return refuse(position, "there is no pass %u: it is played %u time%s", search.words.pass,
                      search.most_passes, search.most_passes == 1 ? "" : "s");
    }
    return refuse(position, "it does not come after the start of the passage");
}

bool score_position_is_on_event(const Score *score, const ScorePosition *position)
{
    return position->event != NO_EVENT &&
           score->events[position->event].beat <= position->beat + BEAT_TOLERANCE;
}

PlaceChoice score_explain_choice(const Score *score, const ScorePosition *position)
{
    PlaceChoice choice = {""};
    const ScoreBar *const bar = bars_find(score->bars, score->bar_count, position->beat);
    const BarName name = score_name_beat(score, position->beat, BAR_EXACT);
    if (bar && bar->pass_count > 1) {
        snprintf(choice.text, sizeof choice.text, "%s of %u", name.text, bar->pass_count);
    } else if (position->is_in_several_movements) {
        snprintf(choice.text, sizeof choice.text, "%s", name.text);
    }
    return choice;
}
