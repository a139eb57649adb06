// The monitor's two pictures: the piano roll and the audio graph.
"use strict";
/* global COLOURS, beginDrawing, stroke, keyName, make */
/* exported drawRoll, drawGraph */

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
            const text = event.labels.join(" ");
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

/**
 * Each node's column: one past the furthest node that feeds it. A loop is cut where it closes.
 * @param {string[]} nodes
 * @param {{from: string, to: string}[]} edges
 */
function columnsOf(nodes, edges) {
    /** @type {Map<string, string[]>} */
    const feeders = new Map(nodes.map(node => [node, []]));
    edges.forEach(({ from, to }) => (feeders.get(to) || []).push(from));
    /** @type {Map<string, number>} */
    const columns = new Map();
    /** @type {(node: string) => number} */
    const columnOf = node => {
        if (!columns.has(node)) {
            columns.set(node, -1);
            columns.set(node, 1 + Math.max(-1, ...(feeders.get(node) || []).map(columnOf)));
        }
        return Number(columns.get(node));
    };
    nodes.forEach(columnOf);
    return columns;
}

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function makeShape(parent, tag, attributes, text = "") {
    const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    Object.entries(attributes).forEach(([name, value]) => shape.setAttribute(name, String(value)));
    shape.textContent = text;
    return shape;
}

/**
 * @param {HTMLElement} holder
 * @param {(string | number)[]} ports three values for each: its node, its variable, and 1 for an output
 */
function drawGraph(holder, ports) {
    holder.textContent = "";
    const ends = Array.from({ length: ports.length / 3 }, (_, i) => (
        { node: String(ports[3 * i]), name: String(ports[3 * i + 1]), output: ports[3 * i + 2] === 1 }));
    const nodes = [...new Set(ends.map(end => end.node))];
    if (!nodes.length) {
        make(holder, "span", "Nothing is patched.", "dim");
        return;
    }
    const writers = new Map(ends.filter(end => end.output && end.name).map(end => [end.name, end.node]));
    const edges = ends.filter(end => !end.output && writers.has(end.name)).map(({ node, name }) => (
        { from: String(writers.get(name)), to: node, signal: name.startsWith("$$"), name }));
    const [boxWidth, boxHeight, across, down] = [78, 22, 104, 29];
    /** @type {number[]} */
    const filled = [];
    /** @type {Record<string, number[]>} */
    const corners = {};
    columnsOf(nodes, edges).forEach((column, node) => {
        filled[column] = (filled[column] || 0) + 1;
        corners[node] = [1 + column * across, 1 + (filled[column] - 1) * down];
    });
    const width = (filled.length - 1) * across + boxWidth + 2;
    const height = Math.max(...filled) * down;
    const scale = Math.min(Math.max(Math.min(holder.clientWidth / width, holder.clientHeight / height) - 0.02, 0.5), 1.5);
    const picture = makeShape(holder, "svg",
        { viewBox: `0 0 ${width} ${height}`, width: width * scale, height: height * scale });
    for (const { from, to, signal, name } of edges) {
        const [x0, y0] = [corners[from][0] + boxWidth, corners[from][1] + boxHeight / 2];
        const [x1, y1] = [corners[to][0], corners[to][1] + boxHeight / 2];
        const d = `M${x0} ${y0}C${x0 + 20} ${y0} ${x1 - 20} ${y1} ${x1} ${y1}`;
        makeShape(makeShape(picture, "path", { d, class: signal ? "signal" : "control" }), "title", {}, name);
    }
    for (const node of nodes) {
        const [x, y] = corners[node];
        const name = node.replace(/^dsp::/, "");
        const box = makeShape(picture, "g", {});
        makeShape(box, "title", {}, node);
        makeShape(box, "rect", { x, y, width: boxWidth, height: boxHeight, rx: 5 });
        makeShape(box, "text", { x: x + boxWidth / 2, y: y + 15 }, name.length > 10 ? name.slice(0, 9) + "…" : name);
    }
}
