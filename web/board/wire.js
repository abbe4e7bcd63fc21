// The JSON of the public routes, as far as the page reads it. /openapi.json has all of it.

/**
 * @typedef {number | string} Time
 * @typedef {Record<string, string>} Labels
 * @typedef {{name: string, capacity: number | number[], cost?: number, leaves?: Time}} BinType
 * @typedef {{label: string, max_values?: number, max_items?: number, cost?: number,
 *   values?: string[], required?: boolean, apart?: string[][], exact?: boolean}} Rule
 * @typedef {{policy?: string, capacity?: number | number[], dimensions?: string[], kerf?: number,
 *   trim?: number, bin_types?: BinType[], rules?: Rule[]}} Settings
 * @typedef {{bins: number, lower_bound: number, cost?: number, cost_bound?: number}} Figures
 * @typedef {{id: string, size: number, sizes?: number[], labels?: Labels, ready?: Time, due?: Time,
 *   penalty?: number, pinned?: boolean, bin: number}} StateItem
 * @typedef {Figures & {seq: number, settings: Settings, stock?: {type: BinType}[], released_until?: Time,
 *   packing: {bin: number, type?: string, sealed?: boolean, items: StateItem[]}[], waiting?: StateItem[]}} State
 * @typedef {{op: string, id?: string, size?: number | number[], labels?: ?Labels, ready?: ?Time, due?: ?Time,
 *   penalty?: ?number, bin?: number, type?: string, pin?: boolean, capacity?: number | number[], cost?: number,
 *   leaves?: Time, at?: Time, until?: Time, even?: boolean, max_moves?: number, commands?: Command[],
 *   if_seq?: number}} Command
 * @typedef {{id: string, from: ?number, to: ?number}} Move
 * @typedef {Figures & {seq: number, op: string, id?: string, bin?: number, moves: Move[],
 *   opened?: {bin: number, type: string}[], placed?: {id: string, bin: ?number}[], released?: number[],
 *   interim?: {after: number, id: string, bin: number, type?: string}[],
 *   late?: string[], gap_reason?: string}} Outcome
 * @typedef {Outcome & {command: Command, best_fit_bins: number}} Step
 */

/** The bin number of an item that waits. */
export const DOCK = 0;

/** @type {(step: Step) => Command[]} Those of a transaction with the moves between them, or else the step's one command. */
export const commandsOf = ({ command, interim = [] }) =>
  (command.commands ?? [command]).flatMap((own, at) => [
    own,
    ...interim.filter(({ after }) => after === at).map(({ id, bin, type }) => ({ op: "move", id, bin, type })),
  ]);

/** @type {(outcome: Outcome) => {id: string, bin: ?number}[]} What goes in after the moves. */
export const placedBy = ({ op, id = "", bin = null, placed = [] }) =>
  ["arrive", "resize", "update"].includes(op) ? [{ id, bin }] : placed;

/** @type {(time: Time) => number} A timestamp counts as seconds. */
export const moment = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);
