// The analog front ends on the chip's own ADC, with their lead-off outputs.
//
// A conversion takes the level of its own moment, and is off by its own share of it. The first starts the signals.

import { Series } from "../series.mjs";

const TOP_CODE = 4095;
const CS_START_ONE = 1 << 2;
const CS_AINSEL_SHIFT = 12;
const CS_AINSEL = 7 << CS_AINSEL_SHIFT;

export default class Analog {
  #board;
  #settings;
  #series; // for each channel the level in codes, then for each whether it has no contact
  #random;
  #convertedNanos = -Infinity;

  /** `channels` holds, for each, its ADC input and the pin that goes high without contact. */
  constructor(board, settings) {
    this.#board = board;
    this.#settings = settings;
    this.#series = new Series(2 * settings.channels.length);
    this.#random = settings.seed | 1;
  }

  connect(chip) {
    const { adc } = chip;
    const { channels, rate_hz } = this.#settings;
    mendRoundRobin(adc);
    const convert = adc.onADCRead;
    const inputs = channels.map(([input]) => input);
    adc.onADCRead = (input) => {
      adc.cs &= ~CS_START_ONE; // it clears itself on a chip
      const channel = inputs.indexOf(input);
      if (channel >= 0) adc.channelValues[input] = this.#code(channel);
      convert(input);
    };

    const pins = channels.map(([, pin]) => chip.gpio[pin]);
    const periodNanos = 1e9 / this.#settings.sample_hz;
    const alarm = chip.clock.createAlarm(() => {
      const row = Math.floor((this.#board.signalSeconds ?? 0) * rate_hz);
      pins.forEach((pin, channel) => {
        const off = this.#series.at(row, pins.length + channel) > 0;
        if (off !== pin.rawInputValue) pin.setInputValue(off);
      });
      alarm.schedule(periodNanos);
    });
    alarm.schedule(periodNanos);
  }

  receive(window) {
    this.#series.hold(window);
  }

  /** Whether the firmware is sampling. */
  report() {
    return this.#board.nanos - this.#convertedNanos < 2e9 / this.#settings.sample_hz;
  }

  #code(channel) {
    this.#board.startSignals();
    this.#convertedNanos = this.#board.nanos;
    const position = this.#board.signalSeconds * this.#settings.rate_hz;
    const row = Math.floor(position);
    const before = this.#series.at(row, channel);
    const level = before + (position - row) * (this.#series.at(row + 1, channel) - before);
    return Math.max(0, Math.min(TOP_CODE, Math.round(level * (1 + this.#settings.error * this.#uniform()))));
  }

  /** From -1 to 1, by Marsaglia's xorshift. */
  #uniform() {
    this.#random ^= this.#random << 13;
    this.#random ^= this.#random >>> 17;
    this.#random ^= this.#random << 5;
    return this.#random / 2 ** 31;
  }
}

/** rp2040js masks the next input with the wrong constant, and so stays on input 0. */
function mendRoundRobin(adc) {
  Object.defineProperty(adc, "activeChannel", {
    get: () => (adc.cs & CS_AINSEL) >> CS_AINSEL_SHIFT,
    set: (input) => (adc.cs = (adc.cs & ~CS_AINSEL) | (input << CS_AINSEL_SHIFT)),
  });
}
