// A LIS3DH accelerometer's registers and FIFO. It measures only when set to 25 Hz in stream mode.

import { connectI2c } from "../i2c.mjs";
import { Series } from "../series.mjs";

const [WHO_AM_I, CTRL_REG1, CTRL_REG4, CTRL_REG5] = [0x0f, 0x20, 0x23, 0x24];
const [OUT_X_L, OUT_Z_H, FIFO_CTRL_REG, FIFO_SRC_REG] = [0x28, 0x2d, 0x2e, 0x2f];
const AUTO_INCREMENT = 0x80;
const [BYPASS, STREAM] = [0, 2];
const FIFO_READINGS = 32;
const MG_PER_DIGIT = [4, 8, 16, 48]; // in normal mode, at ±2, 4, 8 and 16 g

export default class Lis3dh {
  address = 0x19;
  #board;
  #settings;
  #series = new Series(3); // x, y and z in mg
  #registers = Object.assign(new Uint8Array(128), { [WHO_AM_I]: 0x33, [CTRL_REG1]: 0x07 });
  #fifo = [];
  #measured = 0;
  #pointer = 0;
  #addressing = false; // whether the next byte written is a register's address

  constructor(board, settings) {
    this.#board = board;
    this.#settings = settings;
  }

  connect(chip) {
    connectI2c(chip, chip.i2c[this.#settings.bus], this);
  }

  receive(window) {
    this.#measure();
    this.#series.hold(window);
  }

  begin(reading) {
    this.#measure();
    this.#addressing = !reading;
  }

  write(byte) {
    if (this.#addressing) this.#pointer = byte;
    else this.#registers[this.#next()] = byte;
    this.#addressing = false;
    if (this.#registers[FIFO_CTRL_REG] >> 6 === BYPASS) this.#fifo = [];
  }

  read() {
    const register = this.#next();
    const held = this.#fifo.length;
    // | watermark | overrun | empty | count, five bits |
    if (register === FIFO_SRC_REG) return ((held === FIFO_READINGS) << 6) | ((held === 0) << 5) | Math.min(held, 31);
    if (register >= OUT_X_L && register <= OUT_Z_H && held > 0) this.#registers.set(this.#fifo[0], OUT_X_L);
    if (register === OUT_Z_H) this.#fifo.shift();
    return this.#registers[register];
  }

  /** The address rolls back after the last output, so that one read can empty the FIFO. */
  #next() {
    const register = this.#pointer & ~AUTO_INCREMENT;
    const following = register === OUT_Z_H ? OUT_X_L : register + 1;
    if (this.#pointer & AUTO_INCREMENT) this.#pointer = AUTO_INCREMENT | following;
    return register;
  }

  #measure() {
    const registers = this.#registers;
    const on = registers[CTRL_REG1] === 0x37 && registers[CTRL_REG5] & 0x40 && registers[FIFO_CTRL_REG] >> 6 === STREAM;
    const step = MG_PER_DIGIT[(registers[CTRL_REG4] >> 4) & 3];
    const due = Math.floor((this.#board.signalSeconds ?? 0) * this.#settings.rate_hz);
    for (; on && this.#measured < due; this.#measured++) {
      const digits = [0, 1, 2].map((axis) => Math.floor(this.#series.at(this.#measured, axis) / step + 0.5));
      this.#fifo.push(new Uint8Array(Int16Array.from(digits, (d) => Math.max(-512, Math.min(511, d)) << 6).buffer));
    }
    this.#measured = due;
    this.#fifo = this.#fifo.slice(-FIFO_READINGS);
  }
}
