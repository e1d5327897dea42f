// Runs each 16-bit opcode on the fast path and on rp2040js, from the same states. Prints those that differ.

import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const [scripts, rp2040js] = process.argv.slice(2);
const memory = await import(pathToFileURL(`${scripts}/memory.mjs`));
const thumb = await import(pathToFileURL(`${scripts}/thumb.mjs`));
const chip = new (createRequire(import.meta.url)(rp2040js).RP2040)();
const { core } = chip;
memory.share(chip);
core.registers = thumb.registers;

const TRIES = 3;
const ARITHMETIC_TRIES = 40; // for the opcodes whose flags depend on two registers
const WINDOW = 2048; // the bytes of RAM that an instruction can reach from these states
const EDGES = [0, 1, 4, 31, 32, 33, 255, 256, 0x7fffffff, 0x80000000, 0xffffffff];
let seed = 1;
const random = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0);
const below = (limit) => (random() >>> 8) % limit;
const makers = [random, () => EDGES[below(EDGES.length)], () => memory.RAM + 256 + 4 * below(64), () => below(64)];
const noise = Buffer.from(Uint8Array.from({ length: WINDOW }, () => below(256)));
const window = Buffer.from(memory.buffer, memory.ram.byteOffset, WINDOW);

const registers = new Uint32Array(16);
const [fast, slow] = [0, 1].map(() => Buffer.alloc(72 + WINDOW));

/** Stores the cycles, the flags, the registers and the RAM in `outcome`, and returns the cycles. */
function attempt(opcodes, flags, execute, outcome) {
  window.set(noise);
  window.writeUInt32LE(opcodes >>> 0, registers[15] - memory.RAM);
  core.registers.set(registers);
  core.APSR = flags;
  const cycles = execute();
  [cycles, core.APSR >>> 0].forEach((value, i) => outcome.writeUInt32LE(value, 4 * i));
  for (let i = 0; i < 16; i++) outcome.writeUInt32LE(core.registers[i], 8 + 4 * i);
  outcome.set(window, 72);
  return cycles;
}

const differing = new Set();
const compared = new Set();
for (let opcode = 0; opcode < 0x10000; opcode++) {
  for (let i = 0; i < (opcode >> 11 === 3 || opcode >> 11 === 8 ? ARITHMETIC_TRIES : TRIES); i++) {
    for (let number = 0; number < 15; number++) registers[number] = makers[below(makers.length)]();
    registers[13] = memory.RAM + 512 + 4 * below(8);
    registers[15] = memory.RAM + 2 * below(8);
    const opcodes = opcode | ((below(0x10000) | (i & 1 ? 0xf800 : 0)) << 16);
    const flags = random();
    if (!attempt(opcodes, flags, () => thumb.run(core, 1, null), fast)) continue; // left to rp2040js
    attempt(opcodes, flags, () => core.executeInstruction(), slow);
    compared.add(opcode);
    if (!fast.equals(slow)) differing.add(opcode.toString(16));
  }
}
console.log(JSON.stringify({ compared: compared.size, differing: [...differing] }));
