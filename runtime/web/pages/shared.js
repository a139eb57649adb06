// What the monitor and the report both use. Text from a score only ever goes into textContent or
// onto a canvas, so it cannot become markup.
"use strict";
/* exported COLOURS, byId, make, beginDrawing, keyRange, keyName, stroke, clockText, placeName, ownLabels, caption */

/**
 * @typedef {object} ScoreEvent
 * @property {number} beat
 * @property {number} length in beats
 * @property {number} bpm as written
 * @property {boolean} cue whether it has actions
 * @property {number[]} keys MIDI numbers, negative if tied over
 * @property {string[]} labels
 * @property {string} bar such as "bar 17 beat 3"; empty if the score has no bars
 *
 * @typedef {object} Score
 * @property {number} edition
 * @property {string} title
 * @property {ScoreEvent[]} events
 * @property {string[]} controls
 */

const COLOURS = {
    panel: "#151922", line: "#2a3040", text: "#e8ebf2", dim: "#8d96aa", note: "#6aa8ff",
    heard: "#52d69b", doubtful: "#ffc14d", missed: "#ff6b6b",
};

/** @param {string} id */
function byId(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent
 * @param {Tag} tag
 */
function make(parent, tag, text = "", className = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    element.className = className;
    return element;
}

/**
 * Fits the canvas to its box and clears it; drawing is then in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
function beginDrawing(canvas) {
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";
    return { pen, width, height };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 * @param {number[][]} points
 */
function stroke(pen, colour, points, lineWidth = 1) {
    pen.strokeStyle = colour;
    pen.lineWidth = lineWidth;
    pen.beginPath();
    points.forEach(([x, y]) => pen.lineTo(x, y));
    pen.stroke();
}

/**
 * The lowest and highest key to show: the score's, with a margin.
 * @param {Score} score
 */
function keyRange(score) {
    let [low, high] = [Infinity, -Infinity];
    for (const event of score.events) {
        for (const key of event.keys) {
            low = Math.min(low, Math.abs(key));
            high = Math.max(high, Math.abs(key));
        }
    }
    return low > high ? [55, 80] : [Math.floor(Math.min(low, 127)) - 3, Math.ceil(Math.min(high, 127)) + 3];
}

/** @param {ScoreEvent} event */
function placeName(event) {
    return event.bar || `beat ${event.beat}`;
}

/**
 * Its labels, but for those that only number its bar.
 * @param {ScoreEvent} event
 */
function ownLabels(event) {
    return event.labels.filter(label => !/^measure.*\d/i.test(label));
}

/**
 * What is written above a labelled event.
 * @param {ScoreEvent} event
 */
function caption(event) {
    return ownLabels(event).join(" ") || event.bar;
}

/** @param {number} key */
function keyName(key) {
    const nearest = Math.round(Math.abs(key));
    return "C C# D Eb E F F# G Ab A Bb B".split(" ")[nearest % 12] + (Math.floor(nearest / 12) - 1);
}

/**
 * Minutes and seconds, such as 1:05.25.
 * @param {number} seconds
 */
function clockText(seconds, decimals = 0) {
    const rounded = Number(seconds.toFixed(decimals));
    return `${Math.floor(rounded / 60)}:${(rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0")}`;
}
