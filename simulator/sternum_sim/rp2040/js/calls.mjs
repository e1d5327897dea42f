// Times MicroPython's functions with no symbols, and with no change to the program.
//
// MicroPython calls any object by branching to the `call` slot of its type, with the object in r0. The call is over
// once the stack pointer is back where it was, which also holds for an exception.

import { buffer, place, readable } from "./memory.mjs";

const u8 = new Uint8Array(buffer);
const i32 = new Int32Array(buffer);
const word = (address) => i32[place(address) >> 2];
const isObject = (address) => (address & 3) === 0 && readable(address);

const CALL_SLOT_INDEX = 10; // offsets in mp_obj_type_t
const SLOTS = 20;
const OUTSIDE = 0; // stands for the code around every call
const INTERRUPT = 1;
const NEVER = 0x3fffffff; // above any stack

export class CallTimer {
  #totals = new Map();
  #stack = [];
  #since = 0;
  /** The busy cycles before the present run of instructions. The other methods take the cycles since then. */
  base = 0;
  /** A return with the stack pointer at or above this ends a call. */
  sp = NEVER;

  constructor() {
    this.restart();
  }

  /** After a reset of the chip. */
  restart() {
    this.#stack = [];
    this.#enter(OUTSIDE, 0, NEVER, 0);
  }

  branched(target, object, sp, cycles) {
    if (!isObject(object) || !isObject(word(object))) return;
    const type = word(object);
    const slot = u8[place(type) + CALL_SLOT_INDEX];
    if (slot !== 0 && word(type + SLOTS + 4 * (slot - 1)) === target) this.#enter(object, type, sp, cycles);
  }

  returned(sp, cycles) {
    while (sp >= this.sp) this.#leave(cycles);
  }

  interrupted() {
    this.#enter(INTERRUPT, 0, NEVER, 0);
  }

  resumed() {
    while (this.#stack.length > 1 && this.#leave(0).object !== INTERRUPT);
  }

  /** For each object: its address, its type's, its calls, its own cycles, and those with all that it calls. */
  take() {
    this.#charge(0);
    for (const frame of this.#stack) {
      if (frame.outermost) frame.totals.all += this.base - frame.start;
      frame.start = this.base;
    }
    const used = [...this.#totals.values()].filter((totals) => totals.all > 0);
    const rows = used.map(({ object, type, calls, own, all }) => [object, type, calls, own, all]);
    for (const totals of used) totals.calls = totals.own = totals.all = 0;
    return rows;
  }

  #enter(object, type, sp, cycles) {
    this.#charge(cycles);
    let totals = this.#totals.get(object);
    if (totals === undefined || totals.type !== type) {
      totals = { object, type, calls: 0, own: 0, all: 0 };
      this.#totals.set(object, totals);
    }
    totals.calls++;
    const outermost = !this.#stack.some((frame) => frame.totals === totals);
    this.#stack.push({ totals, sp, outermost, start: this.#since });
    this.sp = sp;
  }

  #leave(cycles) {
    this.#charge(cycles);
    const { totals, outermost, start } = this.#stack.pop();
    if (outermost) totals.all += this.#since - start;
    this.sp = this.#stack[this.#stack.length - 1].sp;
    return totals;
  }

  #charge(cycles) {
    const now = this.base + cycles;
    if (this.#stack.length > 0) this.#stack[this.#stack.length - 1].totals.own += now - this.#since;
    this.#since = now;
  }
}
