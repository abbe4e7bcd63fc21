// The JSON of the public routes. Its types are generated from the OpenAPI document.

/**
 * @typedef {import("../generated/api.d.ts").components["schemas"]} Schemas
 * @typedef {Schemas["Time"]} Time
 * @typedef {Schemas["BinType"]} BinType
 * @typedef {Schemas["Rule"]} Rule
 * @typedef {Schemas["Settings"]} Settings
 * @typedef {Schemas["Item"]} StateItem
 * @typedef {Schemas["State"]} State
 * @typedef {Schemas["Move"]} Move
 * @typedef {Schemas["Outcome"]} Outcome
 * @typedef {Schemas["Effect"]} Effect
 * @typedef {Omit<Schemas["Step"], "command"> & {command: Command}} Step
 * @typedef {Pick<Outcome, "bins" | "lower_bound" | "cost" | "cost_bound">} Figures
 * @typedef {AnyOf<Schemas["Command"]>} Command
 */

/**
 * A union in which any member's fields can be read, and are undefined in the others.
 * @template Union
 * @template [All=Union]
 * @typedef {Union extends unknown ? Union & Partial<Record<Exclude<All extends unknown ? keyof All : never, keyof Union>, undefined>> : never} AnyOf
 */

/** The bin number of an item that waits. */
export const DOCK = 0;

/** The most commands in a transaction. */
export const MOST_COMMANDS = 1_000;

/** @type {(step: Step) => Command[]} Those of a transaction, or else the step's one command. */
export const commandsOf = ({ command }) => command.commands ?? [command];

/** @type {(outcome: Outcome) => Schemas["Shipment"][]} */
export const shipmentsOf = ({ shipped = [] }) => shipped.flatMap((own) => (typeof own === "string" ? [] : [own]));

/** @type {(outcome: Outcome) => {id: string, bin: ?number}[]} What goes in after the moves. */
export const placedBy = ({ op, id = "", bin = null, placed = [] }) =>
  ["arrive", "resize", "update"].includes(op) ? [{ id, bin }] : placed;

/** @type {(time: Time) => number} A timestamp counts as seconds. */
export const moment = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);
