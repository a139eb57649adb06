// The monitor's piano roll.
"use strict";
/* global caption, COLOURS, beginDrawing, stroke, keyName */
/* exported drawRoll */

/**
 * The index of the last event that starts at or before `beat`, or 0.
 * @param {ScoreEvent[]} events
 * @param {number} beat
 */
function eventAt(events, beat) {
    let [low, high] = [0, events.length];
    while (high - low > 1) {
        const middle = (low + high) >> 1;
        [low, high] = events[middle].beat <= beat ? [middle, high] : [low, middle];
    }
    return low;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Score} score
 * @param {number[]} keys the lowest and the highest
 * @param {{beat: number, index: number, missed: Set<number>}} place
 */
function drawRoll(canvas, score, [low, high], { beat, index, missed }) {
    const { pen, width, height } = beginDrawing(canvas);
    const top = 26;
    const cursorX = Math.round(width / 4);
    const bpm = score.events.length ? score.events[Math.max(index - 1, 0)].bpm : 60;
    const perBeat = 90 * 60 / bpm;
    const perKey = (height - top) / (high - low);
    const xOf = (/** @type {number} */ at) => cursorX + (at - beat) * perBeat;
    const yOf = (/** @type {number} */ key) => height - (key - low) * perKey;
    for (let key = Math.ceil(low / 12) * 12; key < high; key += 12) {
        stroke(pen, COLOURS.line, [[0, yOf(key)], [width, yOf(key)]]);
        pen.fillStyle = COLOURS.dim;
        pen.fillText(keyName(key), 6, yOf(key) - 8);
    }
    let labelsEnd = -Infinity;
    for (let i = eventAt(score.events, beat - cursorX / perBeat); i < score.events.length; ++i) {
        const event = score.events[i];
        const x = xOf(event.beat);
        if (x > width) {
            break;
        }
        if (event.cue || event.labels.length) {
            stroke(pen, event.cue ? COLOURS.doubtful + "80" : COLOURS.line, [[x, 4], [x, height]]);
        }
        if (event.labels.length && x > labelsEnd) {
            const text = caption(event);
            pen.font = "bold 14px system-ui, sans-serif";
            pen.fillStyle = event.cue ? COLOURS.doubtful : COLOURS.dim;
            pen.fillText(text, x + 5, 14);
            labelsEnd = x + 8 + pen.measureText(text).width;
        }
        pen.fillStyle = missed.has(i + 1) ? COLOURS.missed
            : i + 1 === index ? COLOURS.heard : i < index ? "#46506a" : COLOURS.note;
        const thickness = Math.min(Math.max(perKey, 4), 12);
        for (const key of event.keys) {
            const gap = key < 0 ? 0 : 2;
            pen.fillRect(x + gap, yOf(Math.abs(key)) - thickness / 2,
                Math.max(event.length * perBeat - gap, 3), thickness);
        }
    }
    stroke(pen, COLOURS.text, [[cursorX, 0], [cursorX, height]], 2);
}
