// Serves `sternum_sim.rp2040.board`: a line of JSON in, a line out. Bytes are in base64.
//
// The first line sets the board up. Each later one gives the parts their input and runs the board for a while.

import { createRequire } from "node:module";
import { createInterface } from "node:readline";

import { Board, Fault } from "./board.mjs";
import * as memory from "./memory.mjs";
import { registers } from "./thumb.mjs";

async function build({ rp2040js, rom, fast, timed, parts }) {
  const library = createRequire(import.meta.url)(rp2040js);
  memory.rom.set(Buffer.from(rom, "base64"));
  const board = new Board(library, { fast, timed });
  for (const [name, settings] of Object.entries(parts)) {
    const { default: Part } = await import(`./parts/${name}.mjs`);
    board.parts[name] = new Part(board, settings, library);
  }
  board.reset();
  return board;
}

function step(board, { seconds, inputs, wanted }) {
  for (const [name, input] of Object.entries(inputs)) board.parts[name].receive(input);
  board.run(Math.round(seconds * 1e9));
  const extras = {
    ram: () => Buffer.from(memory.ram).toString("base64"),
    registers: () => [...registers],
    calls: () => board.calls.take(),
  };
  return {
    seconds: board.nanos / 1e9,
    busy_s: board.busyNanos / 1e9,
    signal_s: board.signalSeconds,
    resets: board.resets,
    outputs: Object.fromEntries(Object.entries(board.parts).map(([name, part]) => [name, part.report?.()])),
    ...Object.fromEntries(wanted.map((name) => [name, extras[name]()])),
  };
}

let board = null;
for await (const line of createInterface({ input: process.stdin })) {
  try {
    if (board) process.stdout.write(`${JSON.stringify(step(board, JSON.parse(line)))}\n`);
    else board = await build(JSON.parse(line));
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    process.stdout.write(`${JSON.stringify({ fault: error.message })}\n`);
  }
}
