#include "lang/interp/place_command.h"

#include "base/text.h"
#include "lang/interp/fault.h"
#include "lang/interp/follow.h"
#include "lang/interp/state.h"

#include <math.h>
#include <stdio.h>
#include <strings.h>

enum { ITEMS_SEARCHED_A_STEP = 16 };

#define FURTHEST_BEAT 1e9

typedef struct PlaceText {
    char text[PLACE_TEXT_BYTES];
} PlaceText;

double command_number(const CommandCall *call)
{
    if (!call->count) {
        return NAN;
    }
    const Atom *const atom = call->atoms;
    Value number =
        atom->kind == ATOM_INTEGER ? value_integer(atom->integer) : value_real(atom->real);
    if (atom->kind == ATOM_TEXT) {
        const size_t read = value_read_number(atom->text, &number);
        return read && !atom->text[read] ? value_number(number) : NAN;
    }
    return value_number(number);
}

// A place may come as one text, or word by word.
static PlaceText join(const Atom *atoms, uint32_t count)
{
    PlaceText joined = {""};
    for (size_t i = 0, length = 0; i < count && length + 1 < sizeof joined.text; ++i) {
        char number[TEXT_NUMBER_BYTES] = "";
        if (atoms[i].kind != ATOM_TEXT) {
            text_write_number(command_number(&(CommandCall){.atoms = atoms + i, .count = 1}), 15,
                              number);
        }
        length +=
            (size_t)snprintf(joined.text + length, sizeof joined.text - length, "%s%s",
                             i ? " " : "", atoms[i].kind == ATOM_TEXT ? atoms[i].text : number);
    }
    return joined;
}

static bool name_ends_with(const CommandCall *call, const char *suffix)
{
    const size_t length = strlen(call->name);
    return length > strlen(suffix) && !strcasecmp(call->name + length - strlen(suffix), suffix);
}

static void tell_choice(Interpreter *interp, const CommandCall *call, const ScorePosition *position)
{
    const PlaceChoice choice = score_explain_choice(interp->score, position);
    if (choice.text[0] && !call->place.source) {
        interp->host.notice(interp->host.context, "place", choice.text);
    }
}

static void refuse_place(Interpreter *interp, const CommandCall *call, const char *text,
                         const ScorePosition *position)
{
    if (position->is_unknown_label && name_ends_with(call, "beat")) {
        interp_warn(interp, call->place, "%s needs a number of beats", call->name);
    } else if (position->is_unknown_label) {
        const char *const near = position->near_label;
        interp_warn(interp, call->place, "%s: no event has the label '%s'%s%s%s", call->name, text,
                    near ? "; did you mean " : "", near ? near : "", near ? "?" : "");
    } else {
        interp_warn(interp, call->place, "%s %s: %s", call->name, text, position->problem);
    }
}

// A mistyped label must not send the score to the beat of that number.
static COLD bool find_place(Interpreter *interp, const CommandCall *call, Move *move)
{
    const Score *const score = interp->score;
    const PlaceText first = join(call->atoms, call->count > 0);
    const PlaceText all = join(call->atoms, call->count);
    const bool is_one_text = call->count == 1 && call->atoms->kind == ATOM_TEXT;
    const char *const text = is_one_text ? call->atoms->text : all.text;
    ScorePosition position = {.event = score_find_label(score, text), .is_label = true};
    if (position.event == NO_EVENT) {
        heap_spend(&interp->heap, (score->event_count + score->bar_count) / ITEMS_SEARCHED_A_STEP);
        const bool wants_label = name_ends_with(call, "label") || name_ends_with(call, "cue");
        if (!call->count || (wants_label && !isnan(command_number(call)))) {
            position.is_unknown_label = true;
        } else if (score_find_place(score, text, -1, &position)) {
            *move =
                (Move){.event = position.event, .beat = position.is_label ? NAN : position.beat};
            tell_choice(interp, call, &position);
            return true;
        }
        // Words after a label are ignored, unless they were meant to choose a pass.
        position.event = position.is_unknown_label ? score_find_label(score, first.text) : NO_EVENT;
    }
    if (position.event == NO_EVENT) {
        refuse_place(interp, call, text, &position);
        return false;
    }
    *move = (Move){.event = position.event, .beat = NAN};
    position.beat = score->events[position.event].beat;
    tell_choice(interp, call, &position);
    return true;
}

void command_move(Interpreter *interp, const CommandCall *call, CommandKind command)
{
    Move move = {.event = NO_EVENT, .beat = NAN};
    if (command >= COMMAND_START_FROM && command <= COMMAND_GO_TO) {
        if (name_ends_with(call, "beat") && fabs(command_number(call)) <= FURTHEST_BEAT) {
            move.beat = command_number(call);
            move.event = score_find_beat(interp->score, move.beat);
        } else if (name_ends_with(call, "beat") && !isnan(command_number(call))) {
            interp_warn(interp, call->place, "%s needs a number of beats", call->name);
            return;
        } else if (!find_place(interp, call, &move)) {
            return;
        }
    }
    if (command == COMMAND_GO_TO && move.event == NO_EVENT) {
        interp_warn(interp, call->place, "%s: no event is at or after beat %g", call->name,
                    move.beat);
        return;
    }
    move.command = command;
    move.from_score = call->place.source != NULL;
    move.place = call->place;
    transport_request(interp, move);
}

// FROM TO, or words with `to` between them; either may be left out there.
COLD void command_passage(Interpreter *interp, const CommandCall *call, bool loops)
{
    if (!call->count) {
        interp->transport.passage = (RehearsedPassage){0};
        schedule_player(interp);
        return;
    }
    uint32_t split = 0;
    while (split < call->count && (call->atoms[split].kind != ATOM_TEXT ||
                                   strcasecmp(call->atoms[split].text, "to") != 0)) {
        ++split;
    }
    const bool has_word = split < call->count;
    if (!has_word && call->count != 2) {
        interp_warn(interp, call->place, "%s needs two places, as in `%s bar 17 to bar 25`",
                    call->name, call->name);
        return;
    }
    split = has_word ? split : 1;
    const PlaceText from = join(call->atoms, split);
    const PlaceText to = join(call->atoms + split + has_word, call->count - split - has_word);
    ScorePosition end;
    heap_spend(&interp->heap,
               (interp->score->event_count + interp->score->bar_count) / ITEMS_SEARCHED_A_STEP);
    if (!passage_set(interp, from.text, to.text, loops, &end)) {
        interp_warn(interp, call->place, "%s %s to %s: %s", call->name, from.text, to.text,
                    end.problem);
    } else if (to.text[0]) {
        tell_choice(interp, call, &end);
    }
}
