// A signal that arrives in pieces, ahead of its time, and is read by the index of its rows.

export class Series {
  #values = new Float32Array(0);
  #first = 0; // the index of the first row held
  #width;

  constructor(width) {
    this.#width = width;
  }

  /** `rows` are float32 in base64, from row `first` on. They replace all that is held. */
  hold({ first, rows }) {
    this.#first = first;
    this.#values = new Float32Array(new Uint8Array(Buffer.from(rows, "base64")).buffer);
  }

  at(row, column) {
    const value = this.#values[(row - this.#first) * this.#width + column];
    if (value === undefined) throw new RangeError(`row ${row} of a signal was not supplied`);
    return value;
  }
}
