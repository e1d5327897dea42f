// An RP2040 with parts around it, in virtual time. Time in which the core sleeps is skipped.

import { CallTimer } from "./calls.mjs";
import * as memory from "./memory.mjs";
import * as thumb from "./thumb.mjs";

const WATCHDOG = 0x40058000;
const SEV = 0xbf40;
const STACK_TOP = memory.RAM + memory.RAM_BYTES;
const LONGEST_RUN = 1 << 28; // cycles; keeps the counts small integers
const hex = (address) => `0x${(address >>> 0).toString(16)}`;

/** What would end in a hard fault on a chip. */
export class Fault extends Error {}

export class Board {
  /** Each has `connect(chip)`, called after every reset, and may have `receive(input)` and `report()`. */
  parts = {};
  /** What to do at a breakpoint, by its address. */
  traps = new Map();
  busyCycles = 0;
  busyNanos = 0;
  resets = 0;
  #library;
  #fast;
  #earlierNanos = 0; // before the latest reset
  #signalStartNanos = null;
  #stalledUntilNanos = 0;
  #asleep = false;
  #resetDue = false;

  /** Without `fast`, rp2040js runs every instruction. With `timed`, `calls` times MicroPython's functions. */
  constructor(library, { fast, timed }) {
    this.#library = library;
    this.#fast = fast;
    this.calls = timed ? new CallTimer() : null;
    this.chip = null;
  }

  get nanos() {
    return this.#earlierNanos + this.chip.clock.nanos;
  }

  /** The time in the subject's signals, or null before a front end has started them. */
  get signalSeconds() {
    return this.#signalStartNanos === null ? null : (this.nanos - this.#signalStartNanos) / 1e9;
  }

  startSignals() {
    this.#signalStartNanos ??= this.nanos;
  }

  /** The core does nothing for this long, and takes no interrupt. The peripherals go on. */
  stall(nanos) {
    this.#stalledUntilNanos = this.nanos + nanos;
  }

  /** Power on, or reset. The flash and the parts keep their state. */
  reset() {
    const before = this.chip;
    this.#earlierNanos = before ? this.nanos : 0;
    this.#asleep = this.#resetDue = false;
    this.#stalledUntilNanos = 0;
    const chip = (this.chip = new this.#library.RP2040());
    const { core } = chip;
    memory.share(chip);
    thumb.registers.fill(0);
    Object.assign(core, { registers: thumb.registers, SP: STACK_TOP, PC: memory.FLASH });
    this.#addFaults(chip);

    const watchdog = chip.findPeripheral(WATCHDOG);
    watchdog.onWatchdogTrigger = () => {
      this.#resetDue = true;
      watchdog.alarm.enable = false; // or it would ring for ever at the same moment
    };
    if (before) {
      const { reason, scratchData } = before.findPeripheral(WATCHDOG);
      Object.assign(watchdog, { reason, scratchData });
    }
    if (this.calls) {
      this.calls.restart();
      const leave = core.exceptionReturn.bind(core);
      core.exceptionReturn = (code) => (leave(code), this.calls.resumed());
    }
    for (const part of Object.values(this.parts)) part.connect(chip);
  }

  run(nanos) {
    const endNanos = this.nanos + nanos;
    while (this.nanos < endNanos) {
      const { chip } = this;
      const { clock, core } = chip;
      const leftNanos = Math.max(1, endNanos - this.nanos);
      const quietNanos = clock.nextAlarm ? Math.min(leftNanos, clock.nanosToNextAlarm) : leftNanos;
      if (this.nanos < this.#stalledUntilNanos) {
        const stalledNanos = Math.min(quietNanos, Math.max(1, this.#stalledUntilNanos - this.nanos));
        this.#spend((stalledNanos * chip.clkSys) / 1e9);
      } else {
        while (core.interruptsUpdated && core.checkForInterrupts()) {
          this.#asleep = false;
          this.calls?.interrupted();
        }
        // A masked interrupt wakes the core too.
        if (this.#asleep && !(core.pendingInterrupts & core.enabledInterrupts)) clock.tick(quietNanos);
        else this.#execute(Math.min(LONGEST_RUN, Math.ceil((quietNanos * chip.clkSys) / 1e9)) | 0);
      }
      if (this.#resetDue) {
        this.resets++;
        this.reset();
      }
    }
  }

  #execute(budget) {
    const { chip } = this;
    const { core } = chip;
    this.#asleep = false;
    const cycles = this.#fast ? thumb.run(core, budget, this.calls) : 0;
    this.#spend(cycles);
    if (cycles >= budget) return;
    if (!memory.readable(core.PC)) throw new Fault(`a jump to ${hex(core.PC)}`);
    if (chip.readUint16(core.PC & ~1) === SEV) core.eventRegistered = true; // rp2040js leaves this out
    const taken = core.executeInstruction();
    this.#asleep = core.waiting;
    core.waiting = false;
    this.#spend(taken);
  }

  #spend(cycles) {
    const nanos = (cycles * 1e9) / this.chip.clkSys;
    this.busyCycles += cycles;
    this.busyNanos += nanos;
    if (this.calls) this.calls.base = this.busyCycles;
    this.chip.clock.tick(nanos);
  }

  /** rp2040js lets these pass. */
  #addFaults(chip) {
    const { core } = chip;
    const fault = (what) => {
      throw new Fault(`${what}, near ${hex(core.PC)}`);
    };
    const quiet = () => {};
    const warn = (_, message) => /invalid memory|undefined address|Instruction at/.test(message) && fault(message);
    chip.logger = { debug: quiet, info: quiet, warn, error: quiet };
    chip.onBreak = () => (this.traps.get((core.PC - 2) & ~1) ?? fault)("a breakpoint or a panic");
    for (const name of ["readUint16", "readUint32", "writeUint16", "writeUint32"]) {
      const access = chip[name].bind(chip);
      const mask = name.endsWith("16") ? 1 : 3;
      core[name] = (address, value) =>
        address & mask ? fault(`an unaligned access to ${hex(address)}`) : access(address, value);
    }
  }
}
