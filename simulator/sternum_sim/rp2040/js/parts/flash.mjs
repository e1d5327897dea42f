// The flash chip. rp2040js cannot write it, so the boot ROM's functions for it are replaced.

import { flash, rom } from "../memory.mjs";

const FUNCTION_TABLE = 0x14; // where the ROM keeps the table's address
const BREAK_AND_RETURN = 0x4770be00;
const SECTOR_BYTES = 4096;
const PAGE_BYTES = 256;

export default class Flash {
  #board;
  #times;

  constructor(board, { contents, erase_s, program_s }) {
    this.#board = board;
    this.#times = { erase_s, program_s };
    flash.fill(0xff).set(Buffer.from(contents, "base64"));
    const nothing = () => {};
    const functions = { RE: this.#erase, RP: this.#program, IF: nothing, EX: nothing, FC: nothing, CX: nothing };
    const view = new DataView(rom.buffer);
    for (let entry = view.getUint16(FUNCTION_TABLE, true); view.getUint16(entry, true); entry += 4) {
      const action = functions[String.fromCharCode(rom[entry], rom[entry + 1])];
      if (!action) continue;
      const address = view.getUint16(entry + 2, true) & ~1;
      view.setUint32(address, BREAK_AND_RETURN, true);
      board.traps.set(address, () => action.call(this, ...board.chip.core.registers));
    }
  }

  connect() {}

  #erase(offset, bytes) {
    flash.fill(0xff, offset, offset + bytes);
    this.#board.stall(1e9 * this.#times.erase_s * Math.ceil(bytes / SECTOR_BYTES));
  }

  /** Programming can only clear bits. */
  #program(offset, source, bytes) {
    for (let i = 0; i < bytes; i++) flash[offset + i] &= this.#board.chip.readUint8(source + i);
    this.#board.stall(1e9 * this.#times.program_s * Math.ceil(bytes / PAGE_BYTES));
  }
}
