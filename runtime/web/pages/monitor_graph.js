// The monitor's picture of the audio graph, in columns from left to right.
"use strict";
/* global make */
/* exported drawGraph */

/**
 * @typedef {{from: string, to: string, name: string}} Edge
 *
 * @typedef {object} Slot the room of a node in its column, or of the wires that pass from it through a later one
 * @property {string} node
 * @property {boolean} passing
 * @property {Slot[]} feeders
 * @property {Slot[]} readers
 * @property {number} y of its middle
 */

const GRAPH_PX = { box: 19, boxRow: 23, wireRow: 6, gap: 18, letter: 7.2, padding: 10 };
const MAX_NAME_LETTERS = 14;

/**
 * Each node's column: after all that feed it, and as near its readers as can be. A loop is cut where it closes.
 * @param {string[]} nodes
 * @param {Edge[]} edges
 */
function columnsOf(nodes, edges) {
    /** @type {Map<string, number>} */
    const columns = new Map();
    /** @type {(node: string) => number} */
    const columnOf = node => {
        if (!columns.has(node)) {
            columns.set(node, -1);
            columns.set(node, 1 + Math.max(-1, ...edges.filter(edge => edge.to === node).map(edge => columnOf(edge.from))));
        }
        return Number(columns.get(node));
    };
    nodes.forEach(columnOf);
    for (const node of [...nodes].sort((a, b) => columnOf(b) - columnOf(a))) {
        const later = edges.filter(edge => edge.from === node).map(edge => columnOf(edge.to)).filter(at => at > columnOf(node));
        columns.set(node, later.length ? Math.min(...later) - 1 : columnOf(node));
    }
    const used = [...new Set(columns.values())].sort((a, b) => a - b);
    return (/** @type {string} */ node) => used.indexOf(columnOf(node));
}

/** @param {Slot} slot */
function rowHeight(slot) {
    return slot.passing ? GRAPH_PX.wireRow : GRAPH_PX.boxRow;
}

/** @param {Slot[]} column */
function columnHeight(column) {
    return column.reduce((sum, slot) => sum + rowHeight(slot), 0);
}

/**
 * Sorts a column by the mean height of each slot's neighbours, which undoes most crossings, and centres it.
 * @param {Slot[]} column
 * @param {"feeders" | "readers"} side
 */
function stack(column, side) {
    for (const slot of column.filter(each => each[side].length)) {
        slot.y = slot[side].reduce((sum, other) => sum + other.y, 0) / slot[side].length;
    }
    let top = -columnHeight(column) / 2;
    for (const slot of column.sort((a, b) => a.y - b.y)) {
        slot.y = top + rowHeight(slot) / 2;
        top += rowHeight(slot);
    }
}

/**
 * A wire has a slot in each column that it passes, so that it crosses no box.
 * @param {string[]} nodes
 * @param {Edge[]} edges
 */
function layOut(nodes, edges) {
    const columnOf = columnsOf(nodes, edges);
    /** @type {Slot[][]} */
    const columns = Array.from({ length: 1 + Math.max(...nodes.map(columnOf)) }, () => []);
    /** @type {(node: string, at: number) => Slot} */
    const slotOf = (node, at) => {
        if (!columns[at].some(slot => slot.node === node)) {
            columns[at].push({ node, passing: at !== columnOf(node), feeders: [], readers: [], y: 0 });
        }
        return /** @type {Slot} */ (columns[at].find(slot => slot.node === node));
    };
    nodes.forEach(node => slotOf(node, columnOf(node)));
    const wires = edges.map(({ from, to, name }) => {
        const [first, last] = [columnOf(from), columnOf(to)];
        const slots = Array.from({ length: Math.max(last - first, 1) }, (_, i) => slotOf(from, first + i));
        slots.push(slotOf(to, last));
        for (let i = 1; i < slots.length && first < last; ++i) {
            slots[i].feeders.push(slots[i - 1]);
            slots[i - 1].readers.push(slots[i]);
        }
        return { name, first, last, slots };
    });
    for (let sweep = 0; sweep < 3; ++sweep) {
        columns.forEach(column => stack(column, "feeders"));
        [...columns].reverse().forEach(column => stack(column, "readers"));
    }
    return { columns, wires };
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

/** @param {string} node */
function shortName(node) {
    const name = node.replace(/^dsp::/, "");
    return name.length > MAX_NAME_LETTERS ? name.slice(0, MAX_NAME_LETTERS - 1) + "…" : name;
}

/**
 * A wire bends only between the columns. One that leads back goes round below them all, at `floor`.
 * @param {{first: number, last: number, slots: Slot[]}} wire
 * @param {{left: number, right: number}[]} spans of the columns
 * @param {number} floor
 */
function wirePath({ first, last, slots }, spans, floor) {
    const bend = GRAPH_PX.gap / 2;
    const start = `M${spans[first].right} ${slots[0].y}`;
    if (last <= first) {
        return `${start}h${bend}V${floor}H${spans[last].left - bend}V${slots[1].y}h${bend}`;
    }
    return start + slots.slice(1).map(({ y, passing }, i) => {
        const { left, right } = spans[first + i + 1];
        return `C${left - bend} ${slots[i].y} ${left - bend} ${y} ${left} ${y}` + (passing ? `H${right}` : "");
    }).join("");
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
        { from: String(writers.get(name)), to: node, name }));
    const { columns, wires } = layOut(nodes, edges);
    let width = 0;
    const spans = columns.map(column => {
        const left = width + GRAPH_PX.gap;
        width = left + GRAPH_PX.padding
            + GRAPH_PX.letter * Math.max(...column.map(slot => slot.passing ? 0 : shortName(slot.node).length));
        return { left, right: width };
    });
    width += GRAPH_PX.gap;
    const height = Math.max(...columns.map(columnHeight)) + GRAPH_PX.wireRow;
    // A large graph scrolls rather than become too small to read.
    const scale = Math.min(Math.max(Math.min(holder.clientWidth / width, holder.clientHeight / height) - 0.02, 0.7), 1.8);
    const picture = makeShape(holder, "svg",
        { viewBox: `0 ${-height / 2} ${width} ${height}`, width: width * scale, height: height * scale });
    for (const wire of wires) {
        const path = makeShape(picture, "path",
            { d: wirePath(wire, spans, height / 2 - 1), class: wire.name.startsWith("$$") ? "signal" : "control" });
        makeShape(path, "title", {}, wire.name);
    }
    columns.forEach((column, at) => column.filter(slot => !slot.passing).forEach(({ node, y }) => {
        const { left, right } = spans[at];
        const box = makeShape(picture, "g", {});
        makeShape(box, "title", {}, node);
        makeShape(box, "rect", { x: left, y: y - GRAPH_PX.box / 2, width: right - left, height: GRAPH_PX.box, rx: 5 });
        makeShape(box, "text", { x: (left + right) / 2, y: y + 4 }, shortName(node));
    }));
}
